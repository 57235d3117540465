// The linear equations of one rule, solved directly.
//
// x2 rises only where the rule accepts. The rectangle around those states, the core, needs a
// sparse factorization. Everywhere else a row follows from the row below it:
//
//     x2 ^  rows above: solved last, upward
//        +--------+--------------------------------------------------
//        |  core  |  flank: folded into the core's last column
//        +--------+--------------------------------------------------> x1
#pragma once

#include "dissection.h"
#include "model.h"
#include "team.h"

namespace pyrecover {

struct Extent {
    Index width, height;
};

// The core of a rule. It is empty if no return is ever accepted into the box.
Extent core_of(Grid<const Action> actions);

class PolicySystem {
  public:
    explicit PolicySystem(const Model& model)
        : model_(model), leak_(std::max(model.alpha, model.least_leak())) {}

    // What stands for α in the matrix. If it is larger, repeated corrections make up for that.
    double leak() const { return leak_; }

    void factorize(Grid<const Action> actions, Team& team);

    // `vector` holds the right-hand side and gets the solution.
    void solve(Grid<double> vector, Team& team) const;

  private:
    Grid<const Action> actions() const { return {actions_.data(), box_.width, box_.height}; }
    bool has_flank() const { return core_.width < box_.width; }
    std::vector<double> flank_edge(const double* right_hand_side, Index impulse_row,
                                   Team& team) const;
    double flow_to_flank(Index x2, const double* edge) const;
    std::vector<double> fold_flank(Team& team) const;

    const Model model_;
    const double leak_;
    Extent box_{}, core_{};
    std::vector<Action> actions_;
    std::vector<const Equation*> equations_;  // of the core
    Dissection factors_;
};

}  // namespace pyrecover
