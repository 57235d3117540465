#include "gap.h"

#include "../row_system.h"

namespace pyrecover {

Gap::Gap(const Model& model, Grid<const Action> actions, Columns columns, Index height, double leak)
    : model_(model),
      actions_(actions),
      columns_(columns),
      height_(height),
      leak_(leak),
      reachable_(reachable_columns()) {}

// Stock never rises past a column in which both lines idle.
Columns Gap::reachable_columns() const {
    for (Index x1 = columns_.first; borders() == 1 && x1 < columns_.end; ++x1) {
        Index x2 = 0;
        while (x2 < height_ && !(actions_.row(x2)[x1] & kLines)) ++x2;
        if (x2 == height_) return {columns_.first, x1 + 1};
    }
    return columns_;
}

// Solves the gap from `first_row` up, with the right-hand sides and the borders' values that
// fill(x2, row) sets. Returns the values of the gap's own states next to its borders.
template <class Fill>
std::vector<double> Gap::inner_values(Index first_row, Fill fill, Team& team) const {
    RowSystem system(model_, reachable_, actions_.width);
    RowBuffers rows(2, actions_.width);
    std::vector<double> values(height_ * borders());
    for (Index x2 = first_row; x2 < height_; ++x2) {
        team.poll();
        double* const row = rows.row(x2 % 2);
        fill(x2, row);
        system.prepare(actions_.row(x2), x2, actions_.height, leak_);
        system.solve(row, rows.row(1 - x2 % 2));
        values[x2 * borders()] = row[columns_.first];
        if (borders() == 2) values[2 * x2 + 1] = row[columns_.end - 1];
    }
    return values;
}

std::vector<double> Gap::flow_from(const std::vector<double>& inner_values) const {
    std::vector<double> flow(inner_values.size());
    for (Index x2 = 0, state = 0; x2 < height_; ++x2) {
        for (Index border = 0; border < borders(); ++border, ++state) {
            const Index x1 = border_column(border), inward = border == 0 ? 2 : 0;
            const Sides sides = sides_of(x1, x2, actions_.width, actions_.height);
            const auto& weight = model_.equation(sides, actions_.row(x2)[x1]).weight;
            flow[state] = weight[1][inward] * inner_values[state];
            if (x2 > 0) flow[state] += weight[0][inward] * inner_values[state - borders()];
        }
    }
    return flow;
}

// From this row up, all rows have one matrix.
Index Gap::first_uniform_row() const {
    Index x2 = height_ - 1;
    if (height_ == actions_.height && model_.top.rule == Edge::kLinear) return x2;
    for (; x2 > 1; --x2) {
        const Action *const row = actions_.row(x2), *const below = actions_.row(x2 - 1);
        Action differences = 0;
        for (Index x1 = reachable_.first; x1 < reachable_.end; ++x1)
            differences |= row[x1] ^ below[x1];
        if (differences & kLines) break;
    }
    return x2;
}

std::vector<double> Gap::coupling(Team& team) const {
    const Index size = height_ * borders(), uniform = first_uniform_row();
    std::vector<double> entries(size * size), response;
    for (Index border = 0; border < borders(); ++border) {
        for (Index from = 0; from < height_; ++from) {
            const auto impulse = [&](Index x2, double* row) {
                std::fill(row + reachable_.first, row + reachable_.end, 0.0);
                row[border_column(border)] = x2 == from;
            };
            if (from <= uniform) {
                response = inner_values(from, impulse, team);
            } else {  // the same response, one row higher
                response.insert(response.begin(), borders(), 0.0);
                response.resize(size);
            }
            const std::vector<double> flow = flow_from(response);
            for (Index state = from * borders(); state < size; ++state) {
                entries[state * size + from * borders() + border] = -flow[state];
            }
        }
    }
    return entries;
}

std::vector<double> Gap::inflow(Grid<const double> right_hand_side, Team& team) const {
    const auto copy = [&](Index x2, double* row) {
        const double* const given = right_hand_side.row(x2);
        std::copy(given + reachable_.first, given + reachable_.end, row + reachable_.first);
    };
    return flow_from(inner_values(0, copy, team));
}

void Gap::solve(Grid<double> vector, Team& team) const {
    RowSystem(model_, columns_, actions_.width)
        .solve_upward(actions_, vector, 0, height_, leak_, team);
}

}  // namespace pyrecover
