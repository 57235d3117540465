#include "row_system.h"

#include "vector/kernels.h"

namespace pyrecover {
namespace {

constexpr Index kChains = 8;
constexpr Index kLongRun = 8 * kChains;

// x[i] += factor · x[i − 1] along `count` items, in the direction kStep, with `carry` before the
// first. Returns the last.
//
// Each item waits for the one before it, so a long run is cut into chains that overlap in the
// processor. What each then lacks from its predecessor dies out geometrically, and is added after.
template <int kStep>
double recur(double* x, Index count, double factor, double carry) {
    Index done = 0;
    if (count >= kLongRun) {
        const Index length = (count / kChains - 1) | 1;  // odd, to spread over the cache's sets
        double tips[kChains] = {carry};
        for (Index i = 0; i < length; ++i) {
#pragma GCC unroll 8
            for (Index chain = 0; chain < kChains; ++chain) {
                double& item = x[kStep * (chain * length + i)];
                item = tips[chain] = item + factor * tips[chain];
            }
        }
        for (Index chain = 1; chain < kChains; ++chain) {
            double* const start = x + kStep * chain * length;
            const double lacking = start[-kStep];
            double share = factor;
            for (Index i = 0; i < length && std::abs(share) > 0x1p-60; ++i, share *= factor) {
                start[kStep * i] += share * lacking;
            }
        }
        done = kChains * length;
        carry = x[kStep * (done - 1)];
    }
    for (; done < count; ++done) x[kStep * done] = carry = x[kStep * done] + factor * carry;
    return carry;
}

}  // namespace

void RowSystem::prepare(const Action* actions, Index x2, Index height, double leak) {
    const Sides sides = sides_of(0, x2, width_, height) & (kBottom | kTop);
    if (sides == sides_ && leak == leak_ &&
        std::equal(actions + first_, actions + end_, actions_.begin(), actions_.end())) {
        return;
    }
    actions_.assign(actions + first_, actions + end_);
    sides_ = sides;
    leak_ = leak;
    runs_.clear();

    // A pivot is built from sums of rates and never from a difference, so it stays accurate
    // however small the leak. `escape` is the share of it that does not lead on to x1 + 1.
    double escape = 1;
    for (Index x1 = first_; x1 < end_; x1 = runs_.back().end) {
        const Equation& equation = model_.equation(sides_of(x1, x2, width_, height), actions[x1]);
        const auto& down = equation.weight[0];
        const double left = equation.weight[1][0];
        const double right = leftward_only_ ? 0 : equation.weight[1][2];
        double lost = leak + down[0] + down[1] + down[2] + left * escape;
        if (std::abs(lost + right) < model_.least_leak()) lost = model_.least_leak();
        const double scale = 1 / (lost + right);

        Index end = x1 + 1;
        if (x1 > 0 && lost * scale == escape) {
            while (end < std::min(end_, width_ - 1) && actions[end] == actions[x1]) ++end;
        }
        escape = lost * scale;
        runs_.push_back({x1, end, &equation, scale, left * scale, right * scale});
    }
}

void RowSystem::solve_upward(Grid<const Action> actions, Grid<double> vector, Index begin,
                             Index end, double leak, Team& team) {
    for (Index x2 = begin; x2 < end; ++x2) {
        team.poll();
        prepare(actions.row(x2), x2, actions.height, leak);
        solve(vector.row(x2), x2 > 0 ? vector.row(x2 - 1) : nullptr);
    }
}

void RowSystem::substitute(double* row, const double* source, double constant, double reward_share,
                           const double* below) const {
    double carry = first_ > 0 ? row[first_ - 1] : 0;
    for (const Run& run : runs_) {
        const auto& down = run.equation->weight[0];
        const double added = constant + reward_share * run.equation->reward;
        const Index count = run.end - run.begin;
        if (count >= 8 && down[0] == 0 && down[1] == 0) {
            kernels().blend(row + run.begin, count, run.scale, source + run.begin,
                            run.scale * down[2], (below ? below + 1 : source) + run.begin,
                            run.scale * added);
            carry = recur<+1>(row + run.begin, count, run.left, carry);
            continue;
        }
        for (Index x1 = run.begin; x1 < run.end; ++x1) {
            double known = source[x1] + added;
            for (int k = 0; k < 3; ++k) {
                if (down[k] != 0) known += down[k] * below[x1 + k - 1];
            }
            row[x1] = carry = run.scale * known + run.left * carry;
        }
    }
    if (leftward_only_) return;
    carry = end_ < width_ ? row[end_] : 0;
    for (auto run = runs_.rbegin(); run != runs_.rend(); ++run) {
        const Index count = run->end - run->begin;
        if (count == 1) {
            row[run->begin] = carry = row[run->begin] + run->right * carry;
        } else {
            carry = run->right == 0 ? row[run->begin]
                                    : recur<-1>(row + run->end - 1, count, run->right, carry);
        }
    }
}

}  // namespace pyrecover
