#include "rule_system.h"

#include <new>
#include <utility>

#include "../direct/dot.h"

namespace pyrecover::plant {
namespace {

double fastest_rate(const Plant& plant) {
    double fastest = 0;
    for (const Layer& layer : plant.layers) {
        double total = 0;
        for (const Bracket& bracket : layer.brackets) total += bracket.rate;
        fastest = std::max(fastest, total);
    }
    return fastest;
}

Plant with_steps_deferred(Plant plant, bool by_rows) {
    for (Layer& layer : plant.layers) {
        for (Bracket& bracket : layer.brackets) {
            bool is_arrival = false;
            for (Transition& step : bracket.taken.transitions) {
                is_arrival |= by_rows && layer.is_timed && step.x2 > 0;
                step.is_deferred = is_arrival || step.is_jump();
            }
            for (Transition& step : bracket.declined.transitions) step.is_deferred = is_arrival;
        }
    }
    return plant;
}

}  // namespace

RuleSystem::RuleSystem(const Plant& plant, double alpha, bool by_rows)
    : plant_(with_steps_deferred(plant, by_rows)),
      least_discount_(kLeastLeak * fastest_rate(plant)),
      discount_(std::max(alpha, least_discount_)),
      triangular_(plant_, by_rows) {}

void RuleSystem::factorize(const Region& region, const Action* actions, Team& team) {
    time_.clear();  // so that an interrupted factorization is never used
    area_ = region.index(1, 0, 0);
    const Index size = region.index(plant_.layers.size(), 0, 0);
    if (size >= std::numeric_limits<State>::max()) throw std::bad_alloc();
    triangular_.factorize(region, actions, discount_, team);
    origin_ = triangular_.slot_of(0) * area_;
    Vector time = triangular_.timed();
    triangular_.solve(time.data(), team);
    time_.swap(time);
}

// The states from the first layer that holds this end of a deferred step, through the last.
Columns RuleSystem::layers_with(Index Flow::* end) const {
    Columns states{size(), 0};
    for (const Flow& flow : triangular_.deferred()) {
        const Index first = flow.*end / area_ * area_;
        states = {std::min(states.first, first), std::max(states.end, first + area_)};
    }
    return states.size() > 0 ? states : Columns{0, 0};
}

Vector RuleSystem::to_slots(const double* by_layer) const {
    Vector by_slot(size());
    for (Index layer = 0; layer < Index(plant_.layers.size()); ++layer) {
        std::copy_n(by_layer + layer * area_, area_, &by_slot[triangular_.slot_of(layer) * area_]);
    }
    return by_slot;
}

void RuleSystem::to_layers(const Vector& by_slot, double* by_layer) const {
    for (Index layer = 0; layer < Index(plant_.layers.size()); ++layer) {
        std::copy_n(&by_slot[triangular_.slot_of(layer) * area_], area_, by_layer + layer * area_);
    }
}

// Replaces the right-hand side `x` by the solution. Returns the share of it that is left.
double RuleSystem::solve_split(const Splitting& splitting, Vector& x, double accuracy,
                               Team& team) const {
    steps_ = 0;
    const double size_before = norm(x);
    splitting.precondition(x);
    const auto [first, end] = splitting.coupled;
    if (first == end || size_before == 0) return 0;

    // The remaining residual lies within the coupled states, so GMRES works on those alone.
    Vector whole(size()), sums(end);
    const auto respond = [&, first = first, end = end](const Vector& part) {
        std::fill(whole.begin(), whole.begin() + first, 0.0);
        std::copy(part.begin(), part.end(), whole.begin() + first);
        std::fill(whole.begin() + end, whole.end(), 0.0);
        splitting.precondition(whole);
    };
    const auto couple = [&, first = first](const Vector& from, Vector& part) {
        std::fill(sums.begin() + first, sums.end(), 0.0);
        splitting.couple(from, sums);
        part.assign(sums.begin() + first, sums.end());
    };
    Vector left;
    couple(x, left);
    const double enough = accuracy * size_before;
    if (const double length = norm(left); length <= enough) return length / size_before;
    const auto through_one_cycle = [&](Vector& part) {
        ++steps_;
        respond(part);
        couple(whole, part);
    };
    const double length = gmres(through_one_cycle, left, enough, team);
    respond(left);
    kernels().blend(x.data(), size(), 1, x.data(), 1, whole.data(), 0);
    return length / size_before;
}

double RuleSystem::solve(double* vector, double accuracy, Team& team) const {
    double gain = 0;
    // The first state's place holds the gain. Its value is zero, so a step to it adds nothing.
    const auto precondition = [&](Vector& x) {
        triangular_.solve(x.data(), team);
        const double share = x[origin_] / time_[origin_];
        kernels().blend(x.data(), size(), 1, x.data(), -share, time_.data(), 0);
        x[origin_] = share;
    };
    const auto couple = [&](const Vector& x, Vector& sums) {
        for (const Flow& flow : triangular_.deferred()) {
            if (flow.target != origin_) flow.pull(x.data(), sums.data());
        }
    };
    Vector work = to_slots(vector);
    solve_split({precondition, couple, layers_with(&Flow::source)}, work, accuracy, team);
    std::swap(gain, work[origin_]);
    to_layers(work, vector);
    return gain;
}

// The transposed equations: every state but the first is in balance, and the shares sum to one.
double RuleSystem::time_shares(double* shares, double alpha, double accuracy, bool with_instants,
                               Team& team) const {
    const Vector& timed = triangular_.timed();
    Vector work(size());
    work[origin_] = 1;
    Vector from_origin = work;
    triangular_.solve_transposed(from_origin.data(), team);
    const auto precondition = [&](Vector& x) {
        const double total = std::exchange(x[origin_], 0.0);
        triangular_.solve_transposed(x.data(), team);
        const double starts = (total - dot(x.data(), timed.data(), size())) / time_[origin_];
        kernels().blend(x.data(), size(), 1, x.data(), starts, from_origin.data(), 0);
    };
    const double excess_discount = discount_ - std::max(alpha, least_discount_);
    const auto couple = [&](const Vector& x, Vector& sums) {
        for (Index i = 0; excess_discount != 0 && i < size(); ++i) {
            sums[i] += excess_discount * timed[i] * x[i];
        }
        for (const Flow& flow : triangular_.deferred()) flow.push(x.data(), sums.data());
        if (origin_ < Index(sums.size())) sums[origin_] = 0;
    };
    const Columns coupled = excess_discount != 0 ? Columns{0, size()} : layers_with(&Flow::target);
    const double left = solve_split({precondition, couple, coupled}, work, accuracy, team);
    for (Index i = 0; !with_instants && i < size(); ++i) work[i] *= timed[i];
    to_layers(work, shares);
    return left;
}

}  // namespace pyrecover::plant
