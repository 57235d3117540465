#include "row_system.h"

#include "vector/kernels.h"

namespace pyrecover {

void RowSystem::prepare(const Action* given, Index x2, Index height, double leak) {
    const Sides sides = sides_of(0, x2, width_, height) & (kBottom | kTop);
    // The step to the row above is left out, so accepting matters only where the top edge has it.
    const Action relevant = sides & kTop ? kLines | kAccept : kLines;
    actions_.resize(width_);
    Action* const actions = actions_.data();
    Action changed = runs_.empty() || sides != sides_ || leak != leak_;
    for (Index x1 = first_, end = end_; x1 < end; ++x1) {
        const Action action = given[x1] & relevant;
        changed |= action ^ actions[x1];
        actions[x1] = action;
    }
    if (!changed) return;
    sides_ = sides;
    leak_ = leak;
    runs_.clear();
    pivots_.clear();
    recurrences_.clear();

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
        if (x1 > 0 && lost * scale == escape && equation.weight[0][1] == 0) {
            while (end < std::min(end_, width_ - 1) && actions[end] == actions[x1]) ++end;
        }
        escape = lost * scale;
        pivots_.push_back({scale, left * scale, right * scale});
        if (end - x1 > 1) {
            runs_.push_back({x1, end, &equation, true});
            recurrences_.push_back({{end - x1, left * scale}, {end - x1, right * scale}});
        } else if (runs_.empty() || runs_.back().is_settled || runs_.back().equation != &equation) {
            runs_.push_back({x1, end, &equation, false});
        } else {
            runs_.back().end = end;
        }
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
    auto recurrences = recurrences_.begin();
    const Pivot* pivot = pivots_.data();
    for (const Run& run : runs_) {
        const auto [backward, straight, diagonal] = run.equation->weight[0];
        const double added = constant + reward_share * run.equation->reward;
        const Index begin = run.begin, end = run.end;
        if (run.is_settled) {
            const double scale = pivot++->scale;
            kernels().blend(row + begin, end - begin, scale, source + begin, scale * diagonal,
                            (below ? below + 1 : source) + begin, scale * added);
            carry = recurrences++->first.apply(row + begin, carry);
            continue;
        }
        for (Index x1 = begin; x1 < end; ++x1, ++pivot) {
            double known = source[x1] + added;
            if (backward != 0) known += backward * below[x1 - 1];
            if (straight != 0) known += straight * below[x1];
            if (diagonal != 0) known += diagonal * below[x1 + 1];
            row[x1] = carry = pivot->scale * known + pivot->left * carry;
        }
    }
    if (leftward_only_) return;
    carry = end_ < width_ ? row[end_] : 0;
    for (auto run = runs_.rbegin(); run != runs_.rend(); ++run) {
        if (run->is_settled) {
            --pivot;
            carry = (--recurrences)->second.apply(row + run->begin, carry);
            continue;
        }
        for (Index x1 = run->end; x1-- > run->begin;) {
            row[x1] = carry = row[x1] + (--pivot)->right * carry;
        }
    }
}

}  // namespace pyrecover
