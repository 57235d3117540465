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
    // Values are discounted at `alpha`. Shares of time can be solved for at any rate, but take the
    // more steps, the further that is from `alpha`.
    RuleSystem(const Plant& plant, double alpha);
    RuleSystem(const RuleSystem&) = delete;

    const Plant& plant() const { return plant_; }
    Index size() const { return time_.size(); }
    void factorize(const Region& region, const Action* actions, Team& team);

    // Turns rewards per unit of time into the relative values they add. Returns their gain.
    double solve(double* vector, double accuracy, Team& team) const;

    // Writes the share of time in each state, from the first one, discounted at `alpha`. Returns
    // the share of the residual that is left.
    double time_shares(double* shares, double alpha, double accuracy, Team& team) const;

  private:
    // `precondition` solves the equations without C in place, and `couple` adds C·x to its second
    // argument. C has no rows outside the `coupled` states.
    struct Splitting {
        std::function<void(Vector& x)> precondition;
        std::function<void(const Vector& x, Vector& sums)> couple;
        Columns coupled;
    };

    double solve_split(const Splitting& splitting, Vector& x, double accuracy, Team& team) const;
    Columns layers_with(Index Flow::* end) const;
    // Copy a vector from the plant's order of layers to that of `triangular_`, and back.
    Vector to_slots(const double* by_layer) const;
    void to_layers(const Vector& by_slot, double* by_layer) const;

    const Plant plant_;
    const double least_leak_;  // stands in for α = 0, which would leave the matrix singular
    const double leak_;
    Triangular triangular_;
    Index area_ = 0;  // the states of one layer

    // In the order of `triangular_`.
    Vector time_;  // the discounted time until the next delivery
    Index origin_ = 0;
};

}  // namespace pyrecover::plant
