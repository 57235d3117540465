// The kernels of csrc/plan/rows.h, for the lanes that the including file has chosen.
#pragma once

#include <array>
#include <utility>

#include "lanes.h"

namespace pyrecover {
namespace {

template <Index kTerms, Index kChoices>
PYRECOVER_LOOP void mix_loop(const plan::Mix& mix, double* out, Index count) {
    // Local copies, which the stores below cannot alias.
    constexpr Index kAll = kTerms + kChoices;
    const double* rows[kAll + 1];
    Vector weights[kAll + 1], leads[kAll + 1];
    PYRECOVER_UNROLL
    for (Index i = 0; i < kAll; ++i) {
        const plan::Mix::Term& term = i < kTerms ? mix.terms[i] : mix.choices[i - kTerms];
        rows[i] = term.row, weights[i] = splat(term.weight), leads[i] = splat(term.lead);
    }
    const double* const here = mix.here;
    // The part that is linear in x1 grows by whole blocks, so that it rounds alike on every path.
    constexpr Index kVectors = kMostLanes / kLanes;
    static constexpr double kRamp[kMostLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
    const Vector rise = splat(mix.slope * kMostLanes);
    Vector linear[kVectors];
    for (Index n = 0; n < kVectors; ++n) {
        linear[n] = mix.constant + mix.slope * load(kRamp + n * kLanes);
    }
    for (Index block = 0; block < count; block += kMostLanes) {
        PYRECOVER_UNROLL
        for (Index n = 0; n < kVectors; ++n) {
            const Index x1 = block + n * kLanes;
            Vector sum = linear[n];
            linear[n] += rise;
            PYRECOVER_UNROLL
            for (Index i = 0; i < kAll; ++i) {
                const Vector after = load(rows[i] + x1);
                sum +=
                    weights[i] * (i < kTerms ? after : larger(after + leads[i], load(here + x1)));
            }
            store(out + x1, sum);
        }
    }
}

template <Index... kCases>
constexpr auto mix_loops(std::integer_sequence<Index, kCases...>) {
    constexpr Index kKinds = plan::kMostChoices + 1;
    return std::array{&mix_loop<kCases / kKinds, kCases % kKinds>...};
}

void mix_row(const plan::Mix& mix, double* out, Index count) {
    constexpr Index kKinds = plan::kMostChoices + 1, kCases = (plan::kMostClocks + 2) * kKinds;
    static constexpr auto kLoops = mix_loops(std::make_integer_sequence<Index, kCases>());
    kLoops[mix.term_count * kKinds + mix.choice_count](mix, out, count);
}

// Each lane takes the value `kBy` lanes to its left, or else its own.
template <Index kBy, Index... kLane>
PYRECOVER_LOOP inline Vector from_left(Vector vector, std::integer_sequence<Index, kLane...>) {
#ifdef PYRECOVER_PLAIN_LANES
    return Vector::of([&](Index lane) { return vector[lane < kBy ? lane : lane - kBy]; });
#else
    return Vector{vector[kLane < kBy ? kLane : kLane - kBy]...};
#endif
}

// A maximum does not round, so the running one is the same however the lanes share it out.
template <bool kScraps, bool kOrders, bool kClears>
PYRECOVER_LOOP void at_once_loop(const plan::AtOnce& choices, double* values, Index count) {
    const double *const below = choices.below, *const ordered = choices.ordered;
    const Vector reward = splat(choices.order_reward);
    Vector so_far = splat(-std::numeric_limits<double>::infinity());
    for (Index x1 = 0; x1 < count; x1 += kLanes) {
        Vector best = load(values + x1);
        if (kScraps) best = larger(best, load(below + x1));
        if (kOrders) best = larger(best, load(ordered + x1) + reward);
        if (kClears) {
            constexpr auto kEach = std::make_integer_sequence<Index, kLanes>();
            if (kLanes > 1) best = larger(best, from_left<1>(best, kEach));
            if (kLanes > 2) best = larger(best, from_left<2>(best, kEach));
            if (kLanes > 4) best = larger(best, from_left<4>(best, kEach));
            const Vector highest = splat(best[kLanes - 1]);
            best = larger(best, so_far);
            so_far = larger(so_far, highest);
        }
        store(values + x1, best);
    }
}

void act_at_once(const plan::AtOnce& choices, double* values, Index count) {
    static constexpr decltype(&act_at_once) kLoops[2][2] = {
        {at_once_loop<false, false, true>, at_once_loop<false, true, true>},
        {at_once_loop<true, false, true>, at_once_loop<true, true, true>}};
    const auto loop = choices.clears ? kLoops[choices.below != nullptr][choices.ordered != nullptr]
                                     : at_once_loop<false, true, false>;
    loop(choices, values, count);
}

// Eight terms of the sum are written out, so that a block waits only for the block before it.
template <Index kDirection>
PYRECOVER_LOOP void geometric_sum(double* out, const double* in, double ratio, Index count) {
    constexpr Index kVectors = kMostLanes / kLanes;
    const Vector first = splat(ratio), second = first * first, fourth = second * second;
    const Vector eighth = fourth * fourth;
    const Index start = kDirection > 0 ? 0 : count - kMostLanes;
    Vector sums[kVectors];
    for (Index n = 0; n < kVectors; ++n) {
        sums[n] = load(out + start - kDirection * kMostLanes + n * kLanes);
    }
    for (Index done = 0; done < count; done += kMostLanes) {
        PYRECOVER_UNROLL
        for (Index n = 0; n < kVectors; ++n) {
            const Index at = start + kDirection * done + n * kLanes;
            Vector pairs[4];
            PYRECOVER_UNROLL
            for (Index i = 0; i < 4; ++i) {
                const double* const nearer = in + at - 2 * i * kDirection;
                pairs[i] = load(nearer) + first * load(nearer - kDirection);
            }
            sums[n] = (pairs[0] + second * pairs[1]) + fourth * (pairs[2] + second * pairs[3]) +
                      eighth * sums[n];
            store(out + at, sums[n]);
        }
    }
}

PYRECOVER_LOOP void add_scaled(double* out, const double* in, double weight, Index count) {
    for (Index i = 0; i < count; i += kLanes) store(out + i, load(out + i) + weight * load(in + i));
}

PYRECOVER_LOOP void add_flagged(double* out, const double* in, double weight, const Action* flags,
                                Action bit, Index count) {
    constexpr Index kVectors = kMostLanes / kLanes;
    Vector zero = {};
    for (Index block = 0; block < count; block += kMostLanes) {
        // A policy says the same in most blocks, and then no lane needs its own flag.
        std::uint64_t all;
        std::memcpy(&all, flags + block, sizeof all);
        const std::uint64_t every = 0x0101010101010101u * bit;
        if (!(all & every)) continue;
        const bool is_mixed = (all & every) != every;
        PYRECOVER_UNROLL
        for (Index n = 0; n < kVectors; ++n) {
            const Index i = block + n * kLanes;
            Vector added = weight * load(in + i);
            if (is_mixed) added = if_set(load_actions(flags + i), bit, added, zero);
            store(out + i, load(out + i) + added);
        }
    }
}

PYRECOVER_LOOP void add_product(double* out, const double* in, const double* weights, Index count) {
    for (Index i = 0; i < count; i += kLanes) {
        store(out + i, load(out + i) + load(weights + i) * load(in + i));
    }
}

constexpr plan::RowKernels kPlanKernels = {mix_row,           act_at_once, geometric_sum<1>,
                                           geometric_sum<-1>, add_scaled,  add_flagged,
                                           add_product};

}  // namespace
}  // namespace pyrecover
