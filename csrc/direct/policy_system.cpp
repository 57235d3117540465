#include "policy_system.h"

#include <stdexcept>

#include "../bellman.h"
#include "../row_system.h"

namespace pyrecover {
namespace {

// The linear boundary condition reads two columns, and both must lie inside a gap at the edge.
constexpr Index kLeastLastGap = 2;

// A gap between two borders joins them in one dense front. That costs about as much as factorizing
// this many columns, so a narrower gap saves nothing.
Index least_gap(Index height) { return 8 + height / 2; }

}  // namespace

Coupled coupled_of(Grid<const Action> actions) {
    Coupled coupled;
    const Index width = actions.width;
    std::vector<Action> seen(width);
    Action* const in_column = seen.data();
    for (Index x2 = 0; x2 + 1 < actions.height; ++x2) {
        const Action* const row = actions.row(x2);
        if (!(any_of(row, width) & kAccept)) continue;
        coupled.height = x2 + 2;
        for (Index x1 = 0; x1 < width; ++x1) in_column[x1] |= row[x1];
    }
    for (Index x1 = 0; coupled.height > 0 && x1 < width;) {
        coupled.columns.push_back(x1++);
        Index end = x1;
        while (end < width && !(in_column[end] & kAccept)) ++end;
        const bool is_gap = end - x1 >= (end == width ? kLeastLastGap : least_gap(coupled.height));
        if (is_gap) coupled.gaps.push_back({x1, end});
        for (; x1 < end; ++x1) {
            if (!is_gap) coupled.columns.push_back(x1);
        }
        if (is_gap && x1 < width) coupled.columns.push_back(x1++);  // a column is one gap's border
    }
    return coupled;
}

Index PolicySystem::place_of_border(const Gap& gap) const {
    const auto& columns = coupled_.columns;
    return std::lower_bound(columns.begin(), columns.end(), gap.columns().first - 1) -
           columns.begin();
}

void PolicySystem::factorize(Grid<const Action> actions, Team& team) {
    actions_ = {};  // so that an interrupted factorization is never used
    action_storage_.assign(actions.data, actions.data + actions.size());
    actions.data = action_storage_.data();
    coupled_ = coupled_of(actions);

    gaps_.clear();
    std::vector<Seam> seams;
    for (const Columns columns : coupled_.gaps) {
        const Gap& gap = gaps_.emplace_back(model_, actions, columns, coupled_.height, leak_);
        seams.push_back(
            {{place_of_border(gap), place_of_border(gap) + gap.borders()}, gap.coupling(team)});
    }
    factors_.factorize(actions, coupled_.columns, coupled_.height, std::move(seams), team);
    actions_ = actions;
}

void PolicySystem::solve(Grid<double> vector, Team& team) const {
    if (vector.width != actions_.width || vector.height != actions_.height) {
        throw std::invalid_argument("The vector's shape is not that of the factorized policy.");
    }
    solve_coupled(vector, team);
    for (const Gap& gap : gaps_) gap.solve(vector, team);
    RowSystem(model_, {0, vector.width}, vector.width)
        .solve_upward(actions_, vector, coupled_.height, vector.height, leak_, team);
}

void PolicySystem::solve_coupled(Grid<double> vector, Team& team) const {
    const Index width = coupled_.columns.size(), height = coupled_.height;
    const Index* const columns = coupled_.columns.data();
    std::vector<double> coupled(factors_.size());
    for (Index x2 = 0; x2 < height; ++x2) {
        double* const row = &coupled[factors_.place(0, x2)];
        for (Index i = 0; i < width; ++i) row[i] = vector.row(x2)[columns[i]];
    }
    for (const Gap& gap : gaps_) {
        const std::vector<double> inflow = gap.inflow(vector, team);
        const Index border = place_of_border(gap), borders = gap.borders();
        for (Index state = 0; state < height * borders; ++state) {
            coupled[factors_.place(border + state % borders, state / borders)] += inflow[state];
        }
    }
    factors_.solve(coupled.data());
    for (Index x2 = 0; x2 < height; ++x2) {
        const double* const row = &coupled[factors_.place(0, x2)];
        for (Index i = 0; i < width; ++i) vector.row(x2)[columns[i]] = row[i];
    }
}

}  // namespace pyrecover
