// Backward induction through one stretch of time. With T one Bellman sweep and N the Poisson number
// of ticks, it turns the values J at the end into E[T^N J].
#pragma once

#include "../team.h"
#include "chain.h"

namespace pyrecover::plan {

// What the inventory-position model adds to a chain. There x1 counts the units on order too.
struct Purchasing {
    const double* rewards;  // per unit of time, by [x2, x1]
    Index rows;             // of rewards; the last one serves every higher x2
    double fixed_cost, unit_cost;
    // An order is of `smallest` units plus any number of multiples, and takes x1 to `most` at most.
    Index smallest, multiple, most;
};

// Entry k is for the values with k ticks left. Entry 0 is the end of the stretch.
struct Schedule {
    double rate;  // of ticks: α, all clocks, and any more that change nothing
    Index sweeps;
    const double* weights;         // the chance of k ticks
    const double* prices;          // two each: the price of a unit at the right side and the top
    std::vector<Action*> actions;  // where to write the actions of sweep k, or null
    const Purchasing* purchasing;  // null unless the lead time is fixed
};

// Turns the values at the end of the stretch into those at its start.
void sweep_back(const Chain& chain, const Schedule& schedule, double* values, Team& team);

}  // namespace pyrecover::plan
