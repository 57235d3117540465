// Policy evaluation: one policy's linear equations, for its values and for its shares of time.
//
// The value of the first state is held at zero, and the gain takes its place among the unknowns.
// The delivery of a lot is a long jump, which would fill in the factorization. So the equations
// without deliveries are solved directly, and serve as the preconditioner for GMRES. One step of
// GMRES then follows the stock through a whole cycle of ordering.
//
// A step that is left to GMRES in this way is *deferred*. A system that is solved *by rows* defers
// the arrival of returns too. What is left takes a twentieth of the time to factorize, but GMRES
// needs about a step for each parcel that arrives before the stocks have forgotten their start.
#pragma once

#include "gmres.h"
#include "triangular.h"

namespace pyrecover::plant {

class RuleSystem {
  public:
    // Values are discounted at `alpha`. Shares of time can be solved for at any rate, but that
    // takes more steps the further the rate is from `alpha`.
    RuleSystem(const Plant& plant, double alpha, bool by_rows);
    RuleSystem(const RuleSystem&) = delete;

    const Plant& plant() const { return plant_; }
    Index size() const { return time_.size(); }
    // The steps of GMRES in the last solve.
    Index steps() const { return steps_; }
    void factorize(const Region& region, const Action* actions, Team& team);

    // Turns rewards per unit of time into the relative values they add. Returns their gain.
    double solve(double* vector, double accuracy, Team& team) const;

    // Writes the share of time in each state, from the first one, discounted at `alpha`. Returns
    // the share of the residual that is left. `with_instants` also gives a share to each state in
    // which no time passes: that which makes its rates give the flow through it.
    double time_shares(double* shares, double alpha, double accuracy, bool with_instants,
                       Team& team) const;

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
    const double least_discount_;  // stands in for α = 0, which would leave the matrix singular
    const double discount_;
    Triangular triangular_;
    mutable Index steps_ = 0;
    Index area_ = 0;  // the states of one layer

    // These two are in the order of `triangular_`, which calls a layer's place its slot.
    Vector time_;       // the discounted time until the next deferred step
    Index origin_ = 0;  // the place of the first state
};

}  // namespace pyrecover::plant
