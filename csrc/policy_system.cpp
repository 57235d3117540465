#include "policy_system.h"

#include <stdexcept>

#include "bellman.h"
#include "row_system.h"

namespace pyrecover {

Extent core_of(Grid<const Action> actions) {
    Extent core{0, 0};
    for (Index x2 = 0; x2 + 1 < actions.height; ++x2) {
        const Action* const row = actions.row(x2);
        if (!(any_of(row, actions.width) & kAccept)) continue;
        core.height = x2 + 2;
        while (any_of(row + core.width, actions.width - core.width) & kAccept) {
            core.width = std::find_if(row + core.width, row + actions.width,
                                      [](Action action) { return action & kAccept; }) -
                         row;
            while (core.width < actions.width && row[core.width] & kAccept) ++core.width;
        }
    }
    // The linear edge rule reaches one column back, which must lie in the flank too.
    if (core.width > 0 && actions.width - core.width < 2) core.width = actions.width;
    return core;
}

void PolicySystem::factorize(Grid<const Action> actions, Team& team) {
    actions_.assign(actions.data, actions.data + actions.size());
    core_ = core_of(actions);
    equations_.clear();
    for (Index x2 = 0; x2 < core_.height; ++x2) {
        for (Index x1 = 0; x1 < core_.width; ++x1) {
            const Sides sides = sides_of(x1, x2, actions.width, actions.height);
            equations_.push_back(&model_.equation(sides, actions.row(x2)[x1]));
        }
    }
    box_ = {actions.width, actions.height};
    if (core_.height == 0) return;
    const std::vector<double> folded = has_flank() ? fold_flank(team) : std::vector<double>{};
    factors_.factorize({{equations_.data(), core_.width, core_.height},
                        leak_,
                        has_flank() ? folded.data() : nullptr},
                       team);
}

// Solves the flank alone, and returns its first column. The core's last column is held at zero,
// but for a one in `impulse_row`. Without a right-hand side, the rows below that are zero.
std::vector<double> PolicySystem::flank_edge(const double* right_hand_side, Index impulse_row,
                                             Team& team) const {
    RowSystem system(model_, core_.width, box_.width);
    RowBuffers rows(2, box_.width);
    std::vector<double> edge(core_.height);
    for (Index x2 = right_hand_side ? 0 : impulse_row; x2 < core_.height; ++x2) {
        team.poll();
        double* const row = rows.row(x2 % 2);
        if (right_hand_side) {
            std::copy_n(right_hand_side + x2 * box_.width, box_.width, row);
        } else {
            std::fill_n(row, box_.width, 0.0);
        }
        system.prepare(actions().row(x2), x2, box_.height, leak_);
        system.solve(row, rows.row(1 - x2 % 2), x2 == impulse_row);
        edge[x2] = row[core_.width];
    }
    return edge;
}

// What the flank's first column, `edge`, adds to the equation of the core's last state in a row.
double PolicySystem::flow_to_flank(Index x2, const double* edge) const {
    const auto& weight = equations_[(x2 + 1) * core_.width - 1]->weight;
    return weight[1][2] * edge[x2] + (x2 > 0 ? weight[0][2] * edge[x2 - 1] : 0);
}

// The entries that eliminating the flank adds among the states of the core's last column.
std::vector<double> PolicySystem::fold_flank(Team& team) const {
    const Index height = core_.height;
    // From this row up, all rows have one matrix, so one response serves them all, shifted.
    Index uniform = height - 1;
    const auto same_lines = [](Action a, Action b) { return ((a ^ b) & kLines) == 0; };
    const bool odd_top = height == box_.height && model_.top.rule == Edge::kLinear;
    for (; uniform > 1 && !odd_top; --uniform) {
        const Action* const row = actions().row(uniform);
        if (!std::equal(row + core_.width, row + box_.width, row - box_.width + core_.width,
                        same_lines)) {
            break;
        }
    }
    std::vector<double> folded(height * height), edge;
    for (Index from = 0; from < height; ++from) {
        if (from <= uniform) {
            edge = flank_edge(nullptr, from, team);
        } else {
            edge.pop_back();
            edge.insert(edge.begin(), 0.0);
        }
        for (Index x2 = from; x2 < height; ++x2) {
            folded[x2 * height + from] = -flow_to_flank(x2, edge.data());
        }
    }
    return folded;
}

void PolicySystem::solve(Grid<double> vector, Team& team) const {
    if (vector.width != box_.width || vector.height != box_.height) {
        throw std::invalid_argument("The vector's shape is not that of the factorized rule.");
    }
    if (core_.height > 0) {
        std::vector<double> storage(core_.width * core_.height);
        const Grid<double> core{storage.data(), core_.width, core_.height};
        const std::vector<double> edge =
            has_flank() ? flank_edge(vector.data, -1, team) : std::vector<double>{};
        for (Index x2 = 0; x2 < core.height; ++x2) {
            std::copy_n(vector.row(x2), core.width, core.row(x2));
            if (has_flank()) core.row(x2)[core.width - 1] += flow_to_flank(x2, edge.data());
        }
        factors_.solve(core.data);
        for (Index x2 = 0; x2 < core.height; ++x2) {
            std::copy_n(core.row(x2), core.width, vector.row(x2));
        }
    }
    RowSystem flank(model_, core_.width, box_.width), above(model_, 0, box_.width);
    for (Index x2 = has_flank() ? 0 : core_.height; x2 < box_.height; ++x2) {
        team.poll();
        const bool beside_core = x2 < core_.height;
        RowSystem& system = beside_core ? flank : above;
        double* const row = vector.row(x2);
        system.prepare(actions().row(x2), x2, box_.height, leak_);
        system.solve(row, x2 > 0 ? row - box_.width : nullptr,
                     beside_core ? row[core_.width - 1] : 0);
    }
}

}  // namespace pyrecover
