// Bellman sweeps back through one period, and their Poisson mixture.
#pragma once

#include "../team.h"
#include "chain.h"

namespace pyrecover::plan {

// Entry k is for the values with k ticks left. Entry 0 is the end of the period.
struct Schedule {
    double rate;  // of ticks: α, all clocks, and any more that change nothing
    Index sweeps;
    const double* weights;         // the chance of k ticks
    const double* prices;          // two each: what the outside store pays and asks for a unit
    std::vector<Action*> actions;  // where to write the actions of sweep k, or null
};

// Turns the values at the end of the period into those at its start.
void sweep_back(const Chain& chain, const Schedule& schedule, double* values, Team& team);

}  // namespace pyrecover::plan
