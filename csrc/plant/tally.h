// How often each option of a plant is taken, under a policy whose shares of time are known.
#pragma once

#include "layers.h"

namespace pyrecover::plant {

// Returns the rate of each option, by its number, and then the units per unit of time that spill
// over the right side and over the top. `shares` must include the states in which no time passes,
// as RuleSystem gives them on request. Those are set to zero.
std::vector<double> tally(const Plant& plant, const Region& region, const Action* actions,
                          double* shares);

}  // namespace pyrecover::plant
