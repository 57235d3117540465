// The Poisson weights of uniformization: the chances of each number of ticks in a stretch of time.
// They are computed with +, × and ÷ alone, so that every processor gives the same bits.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "chain.h"

namespace pyrecover::plan {

// The chances of 0, 1, 2, … ticks. Each tail of less than `tail` is left out, and the rest add up
// to one.
inline std::vector<double> poisson_chances(double mean, double tail) {
    const Index mode = static_cast<Index>(mean);
    const Index spread = static_cast<Index>(9 * std::sqrt(mean)) + 16;
    std::vector<double> terms(mode + spread);
    terms[mode] = 1;
    for (Index k = mode; k > std::max<Index>(mode - spread, 0); --k) {
        terms[k - 1] = terms[k] * static_cast<double>(k) / mean;
    }
    for (Index k = mode + 1; k < mode + spread; ++k) {
        terms[k] = terms[k - 1] * mean / static_cast<double>(k);
    }
    const double negligible = tail * std::accumulate(terms.begin(), terms.end(), 0.0);
    double below = 0, above = 0;
    for (auto term = terms.begin(); (below += *term) < negligible; ++term) *term = 0;
    while ((above += terms.back()) < negligible) terms.pop_back();
    const double total = std::accumulate(terms.begin(), terms.end(), 0.0);
    for (double& term : terms) term /= total;
    return terms;
}

// Three weights for each k: the chance of exactly k ticks, the chance that tick k + 1 comes, and
// the same with that tick discounted to the start of the span.
inline std::vector<double> span_weights(double rate, double alpha, double duration, double tail) {
    const std::vector<double> exactly = poisson_chances(rate * duration, tail);
    // With interest as one more clock, the tick counts only if that clock has not yet rung.
    std::vector<double> with_interest = poisson_chances((rate + alpha) * duration, tail);
    const std::size_t count = exactly.size();
    with_interest.resize(std::max(count, with_interest.size()));
    std::vector<double> weights(3 * count);
    double more = 0, more_with_interest =
                         std::accumulate(with_interest.begin() + count, with_interest.end(), 0.0);
    for (std::size_t k = count; k--;) {
        weights[3 * k] = exactly[k], weights[3 * k + 1] = more,
                    weights[3 * k + 2] = more_with_interest;
        more += exactly[k], more_with_interest += with_interest[k];
    }
    double discount = 1;
    for (std::size_t k = 0; k < count; ++k) weights[3 * k + 2] *= discount *= rate / (rate + alpha);
    return weights;
}

}  // namespace pyrecover::plan
