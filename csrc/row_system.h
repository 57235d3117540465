// The tridiagonal equations of one row of constant x2, given the row below it.
#pragma once

#include <utility>
#include <vector>

#include "model.h"
#include "recurrence.h"
#include "team.h"

namespace pyrecover {

// Solves (leak + outflow) · d(x) − Σ weight · d(neighbour) = right-hand side, leaving out the
// step to the row above.
//
// Along a stretch of one action the pivots settle within a few dozen states. The factors are
// therefore kept as runs of equal coefficients, which take no memory traffic to apply.
class RowSystem {
  public:
    // Covers some `columns` of a box. With `leftward_only`, the step to x1 + 1 is left out too.
    RowSystem(const Model& model, Columns columns, Index width, bool leftward_only = false)
        : model_(model),
          first_(columns.first),
          end_(columns.end),
          width_(width),
          leftward_only_(leftward_only) {}

    // Factorizes for a row's actions, unless nothing has changed. Arrays are indexed by x1.
    void prepare(const Action* actions, Index x2, Index height, double leak);

    // `row` holds the right-hand side and gets the solution. Just outside the columns, `row` and
    // `below` hold known values.
    void solve(double* row, const double* below) const { substitute(row, row, 0, 0, below); }

    // Prepares and solves the rows [begin, end) of `vector`, one after the other.
    void solve_upward(Grid<const Action> actions, Grid<double> vector, Index begin, Index end,
                      double leak, Team& team);

    // Solves with the right-hand side `source` + `constant` + the rewards, with returns disposed of
    // in all rows but the top one.
    void solve_with_rewards(double* row, const double* source, double constant,
                            const double* below) const {
        substitute(row, source, constant, 1, below);
    }

  private:
    struct Pivot {
        double scale, left, right;  // 1 / pivot, and the two weights times it
    };
    // States with one equation. If their pivots have settled they share one, and else each has its
    // own.
    struct Run {
        Index begin, end;
        const Equation* equation;
        bool is_settled;
    };

    void substitute(double* row, const double* source, double constant, double reward_share,
                    const double* below) const;

    const Model& model_;
    const Index first_, end_, width_;
    const bool leftward_only_;
    std::vector<Run> runs_;
    std::vector<Pivot> pivots_;
    // The two substitutions of each settled run.
    std::vector<std::pair<Recurrence<+1>, Recurrence<-1>>> recurrences_;
    std::vector<Action> actions_;
    Sides sides_ = 0;
    double leak_ = 0;
};

}  // namespace pyrecover
