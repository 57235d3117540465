#include "policy_system.h"

#include <stdexcept>

#include "../bellman.h"
#include "../row_system.h"

namespace pyrecover {

Core core_of(Grid<const Action> actions) {
    Core core;
    const Index width = actions.width;
    std::vector<Action> seen(width);
    Action* const in_column = seen.data();
    for (Index x2 = 0; x2 + 1 < actions.height; ++x2) {
        const Action* const row = actions.row(x2);
        if (!(any_of(row, width) & kAccept)) continue;
        core.height = x2 + 2;
        for (Index x1 = 0; x1 < width; ++x1) in_column[x1] |= row[x1];
    }
    for (Index x1 = 0; core.height > 0 && x1 < width;) {
        core.columns.push_back(x1++);
        Index end = x1;
        while (end < width && !(in_column[end] & kAccept)) ++end;
        // A narrow gap with two banks saves nothing. One column would leave the linear edge rule
        // reaching across it.
        const bool is_gap = end - x1 >= (end == width ? 2 : 8 + core.height / 2);
        if (is_gap) core.gaps.push_back({x1, end});
        for (; x1 < end; ++x1) {
            if (!is_gap) core.columns.push_back(x1);
        }
        if (is_gap && x1 < width) core.columns.push_back(x1++);  // a column is one gap's bank
    }
    return core;
}

Index PolicySystem::place_of_bank(const Gap& gap) const {
    const auto& columns = core_.columns;
    return std::lower_bound(columns.begin(), columns.end(), gap.columns().first - 1) -
           columns.begin();
}

void PolicySystem::factorize(Grid<const Action> actions, Team& team) {
    actions_ = {};  // so that an interrupted factorization is never used
    action_storage_.assign(actions.data, actions.data + actions.size());
    actions.data = action_storage_.data();
    core_ = core_of(actions);

    gaps_.clear();
    std::vector<Seam> seams;
    for (const Columns columns : core_.gaps) {
        const Gap& gap = gaps_.emplace_back(model_, actions, columns, core_.height, leak_);
        seams.push_back(
            {{place_of_bank(gap), place_of_bank(gap) + gap.banks()}, gap.coupling(team)});
    }
    std::vector<const Equation*> equations;
    equations.reserve(core_.columns.size() * core_.height);
    for (Index x2 = 0; x2 < core_.height; ++x2) {
        for (const Index x1 : core_.columns) {
            const Sides sides = sides_of(x1, x2, actions.width, actions.height);
            equations.push_back(&model_.equation(sides, actions.row(x2)[x1]));
        }
    }
    const Index width = core_.columns.size();
    factors_.factorize({{equations.data(), width, core_.height}, leak_, std::move(seams)}, team);
    actions_ = actions;
}

void PolicySystem::solve(Grid<double> vector, Team& team) const {
    if (vector.width != actions_.width || vector.height != actions_.height) {
        throw std::invalid_argument("The vector's shape is not that of the factorized rule.");
    }
    solve_core(vector, team);
    for (const Gap& gap : gaps_) gap.solve(vector, team);
    RowSystem(model_, {0, vector.width}, vector.width)
        .solve_upward(actions_, vector, core_.height, vector.height, leak_, team);
}

void PolicySystem::solve_core(Grid<double> vector, Team& team) const {
    const Index width = core_.columns.size();
    std::vector<double> storage(width * core_.height);
    const Grid<double> core{storage.data(), width, core_.height};
    for (Index x2 = 0; x2 < core.height; ++x2) {
        for (Index i = 0; i < width; ++i) core.row(x2)[i] = vector.row(x2)[core_.columns[i]];
    }
    for (const Gap& gap : gaps_) {
        const std::vector<double> inflow = gap.inflow(vector, team);
        const Index place = place_of_bank(gap), banks = gap.banks();
        for (Index state = 0; state < core.height * banks; ++state) {
            core.row(state / banks)[place + state % banks] += inflow[state];
        }
    }
    factors_.solve(core.data);
    for (Index x2 = 0; x2 < core.height; ++x2) {
        for (Index i = 0; i < width; ++i) vector.row(x2)[core_.columns[i]] = core.row(x2)[i];
    }
}

}  // namespace pyrecover
