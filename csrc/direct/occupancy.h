// Where stock spends its time under a policy.
#pragma once

#include "../model.h"
#include "../team.h"

namespace pyrecover {

// Writes the expected time in each state, from empty stocks and discounted at the rate `leak`.
// The model's edges must block.
void occupancy(const Model& model, Grid<const Action> actions, double leak, double* times,
               Team& team);

}  // namespace pyrecover
