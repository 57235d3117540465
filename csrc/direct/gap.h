// A gap: columns in which no return is accepted, beside or between columns in which some are.
// It is eliminated from the sparse factorization, which then needs only the accepting columns.
#pragma once

#include <vector>

#include "../model.h"
#include "../team.h"

namespace pyrecover {

// Inside a gap x2 only falls, so row solves tell how its two borders, the columns on either side of
// it, act on each other through it. A gap that reaches the edge of the box has one border.
class Gap {
  public:
    Gap(const Model& model, Grid<const Action> actions, Columns columns, Index height, double leak);

    Columns columns() const { return columns_; }
    Index borders() const { return columns_.end < actions_.width ? 2 : 1; }

    // The entries that eliminating the gap adds to the matrix, among the borders' states, which
    // are numbered row by row.
    std::vector<double> coupling(Team& team) const;

    // What eliminating the gap adds to the right-hand side of the borders' states.
    std::vector<double> inflow(Grid<const double> right_hand_side, Team& team) const;

    // Solves the gap in place, once `vector` holds the solution on its borders.
    void solve(Grid<double> vector, Team& team) const;

  private:
    Index border_column(Index border) const {
        return border == 0 ? columns_.first - 1 : columns_.end;
    }
    Columns reachable_columns() const;
    Index first_uniform_row() const;
    template <class Fill>
    std::vector<double> inner_values(Index first_row, Fill fill, Team& team) const;
    std::vector<double> flow_from(const std::vector<double>& inner_values) const;

    const Model& model_;
    const Grid<const Action> actions_;
    const Columns columns_;
    const Index height_;
    const double leak_;
    const Columns reachable_;  // the columns that the borders depend on
};

}  // namespace pyrecover
