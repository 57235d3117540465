#include "rule_system.h"

#include <new>
#include <utility>

#include "../direct/dot.h"

namespace pyrecover::plant {
namespace {

// As a share of the fastest total rate: far below all rates that matter, and far above rounding.
constexpr double kLeastLeak = 1e-11;

double fastest_rate(const Plant& plant) {
    double fastest = 0;
    for (const Layer& layer : plant.layers) {
        double total = 0;
        for (const Bracket& bracket : layer.brackets) total += bracket.rate;
        fastest = std::max(fastest, total);
    }
    return fastest;
}

}  // namespace

RuleSystem::RuleSystem(const Plant& plant)
    : plant_(plant),
      least_leak_(kLeastLeak * fastest_rate(plant)),
      leak_(std::max(plant.alpha, least_leak_)) {}

void RuleSystem::factorize(const Region& region, const Action* actions, Team& team) {
    time_.clear();  // so that an interrupted factorization is never used
    const Index size = region.index(plant_.layers.size(), 0, 0);
    if (size >= std::numeric_limits<State>::max()) throw std::bad_alloc();
    graph_.build(plant_, region, actions, team);
    triangular_.factorize(graph_, region, leak_, team);
    for (Jump& jump : graph_.jumps) {
        jump = {triangular_.place_of(jump.source), triangular_.place_of(jump.target), jump.rate};
    }
    origin_ = triangular_.place_of(0);
    timed_.resize(size);
    for (Index i = 0; i < size; ++i) timed_[i] = graph_.is_timed[triangular_.states()[i]];
    Vector time = timed_;
    triangular_.solve(time.data(), team);
    time_.swap(time);
}

double RuleSystem::solve(double* vector, double accuracy, Team& team) const {
    const auto precondition = [&](Vector& u) {
        triangular_.solve(u.data(), team);
        const double gain = u[origin_] / time_[origin_];
        for (Index i = 0; i < size(); ++i) u[i] -= gain * time_[i];
        u[origin_] = gain;
    };
    const auto couple = [&](const Vector& x, Vector& coupled) {
        std::fill(coupled.begin(), coupled.end(), 0.0);
        for (const Jump& jump : graph_.jumps) {
            if (jump.target != origin_) coupled[jump.source] += jump.rate * x[jump.target];
        }
    };
    const auto& states = triangular_.states();
    Vector work(size());
    for (Index i = 0; i < size(); ++i) work[i] = vector[states[i]];
    gmres({precondition, couple}, work, accuracy, team);
    for (Index i = 0; i < size(); ++i) vector[states[i]] = work[i];
    return std::exchange(vector[0], 0.0);
}

// The transposed equations: every state but the first is in balance, and the shares sum to one.
double RuleSystem::time_shares(double* shares, double alpha, double accuracy, Team& team) const {
    Vector work(size());
    work[origin_] = 1;
    Vector from_origin = work;
    triangular_.solve_transposed(from_origin.data(), team);
    const auto precondition = [&](Vector& u) {
        const double total = std::exchange(u[origin_], 0.0);
        triangular_.solve_transposed(u.data(), team);
        const double starts = (total - dot(u.data(), timed_.data(), size())) / time_[origin_];
        for (Index i = 0; i < size(); ++i) u[i] += starts * from_origin[i];
    };
    const double surplus_leak = leak_ - std::max(alpha, least_leak_);
    const auto couple = [&](const Vector& x, Vector& coupled) {
        for (Index i = 0; i < size(); ++i) coupled[i] = surplus_leak * timed_[i] * x[i];
        for (const Jump& jump : graph_.jumps) coupled[jump.target] += jump.rate * x[jump.source];
        coupled[origin_] = 0;
    };
    const double left = gmres({precondition, couple}, work, accuracy, team);
    for (Index i = 0; i < size(); ++i) shares[triangular_.states()[i]] = timed_[i] * work[i];
    return left;
}

}  // namespace pyrecover::plant
