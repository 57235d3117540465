// The linear equations of one policy, solved directly.
//
// x2 rises only where the policy accepts. The columns that hold those states, up to the highest of
// them, are the coupled region, which needs a sparse factorization. Elsewhere a row follows from
// the row below it:
//
//     x2 ^  rows above: solved last, upward
//        +--------+----------------------+--------+--------------
//        | coupled|  gap                 | coupled|  gap
//        +--------+----------------------+--------+--------------> x1
#pragma once

#include "dissection.h"
#include "gap.h"

namespace pyrecover {

struct Coupled {
    std::vector<Index> columns;
    std::vector<Columns> gaps;
    Index height = 0;  // none, if no return is ever accepted into the box
};

Coupled coupled_of(Grid<const Action> actions);

class PolicySystem {
  public:
    explicit PolicySystem(const Model& model)
        : model_(model),
          leak_(std::max(model.alpha, model.least_leak())),
          factors_(model_, leak_) {}
    PolicySystem(const PolicySystem&) = delete;

    // What stands for α in the matrix. If it is larger, repeated corrections make up for that.
    double leak() const { return leak_; }

    void factorize(Grid<const Action> actions, Team& team);

    // About how many multiplications the last factorization took.
    double work() const { return factors_.work(); }

    // `vector` holds the right-hand side and gets the solution.
    void solve(Grid<double> vector, Team& team) const;

  private:
    void solve_coupled(Grid<double> vector, Team& team) const;
    Index place_of_border(const Gap& gap) const;

    const Model model_;
    const double leak_;
    std::vector<Action> action_storage_;
    Grid<const Action> actions_{};
    Coupled coupled_;
    std::vector<Gap> gaps_;
    Dissection factors_;
};

}  // namespace pyrecover
