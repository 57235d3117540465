// The linear equations of one rule of a plant: its values, and where it spends its time.
//
// The value of the first state is held at zero, and the gain takes its place among the unknowns.
// The equations without deliveries are solved directly, and GMRES adds the deliveries. One of its
// steps then follows the stock through a whole cycle of ordering.
#pragma once

#include "gmres.h"
#include "triangular.h"

namespace pyrecover::plant {

class RuleSystem {
  public:
    explicit RuleSystem(const Plant& plant);

    const Plant& plant() const { return plant_; }
    Index size() const { return time_.size(); }
    void factorize(const Region& region, const Action* actions, Team& team);

    // Turns rewards per unit of time into the relative values they add. Returns their gain.
    double solve(double* vector, double accuracy, Team& team) const;

    // Writes the share of time in each state, from the first one, discounted at `alpha`. Returns
    // the share of the residual that is left.
    double time_shares(double* shares, double alpha, double accuracy, Team& team) const;

  private:
    const Plant plant_;
    const double least_leak_;  // stands in for α = 0, which would leave the matrix singular
    const double leak_;
    RuleGraph graph_;
    Triangular triangular_;

    // In the order of `triangular_`, like the graph's jumps once it is factorized.
    Vector timed_;  // 1 where time passes, and 0 elsewhere
    Vector time_;   // the discounted time until the next delivery
    State origin_ = 0;
};

}  // namespace pyrecover::plant
