// The distribution of the stocks, carried forward under a policy that is fixed for a span of time.
// The chain is that of the restricted model, so units overflow only at the right side.
#pragma once

#include "../team.h"
#include "mass.h"

namespace pyrecover::plan {

// Expected counts. Time is in ticks.
struct Tally {
    // By stage and clock, in order: the units that went through, and those that did not.
    std::vector<double> taken, declined;
    double scrapped = 0, cleared = 0, orders = 0;
    double overflow = 0;           // units that left the box over the right side
    std::array<double, 2> held{};  // units in each stock, times ticks
};

// Entry k is for the distribution after k ticks.
struct SpanWeights {
    double rate;  // of ticks: that of all clocks, or more
    Index ticks;
    // Three each: the chance of k ticks in all; and the ticks expected to start from that
    // distribution, plain and discounted.
    const double* weights;
};

class Distribution {
  public:
    Distribution(Index layers, Index height, Index width);

    bool fits(const Chain& chain) const;
    void load(const double* mass);
    void copy_to(double* mass);

    // Returns what is done at once at the start, and then in the span, plain and discounted.
    // Adds the ticks spent at each pair of stocks to `occupancy`, by [x2, x1].
    std::array<Tally, 3> follow(const Chain& chain, const Action* policy, const SpanWeights& span,
                                double* occupancy, Team& team);

  private:
    class Stepper;

    const Index layers_, height_, width_;
    Mass now_, next_, end_, plain_, discounted_;
    // The policy in the form that a tick needs. A row is filled in when mass first gets there.
    PaddedRows<Action> moves_;  // bit i: clock i goes through, and stays inside the box
    PaddedRows<double> stays_;  // the chance that a tick leaves the state as it is
};

}  // namespace pyrecover::plan
