// The Bellman residual of a plant, and its best actions.
#pragma once

#include "../team.h"
#include "layers.h"

namespace pyrecover::plant {

enum class Choosing {
    kAfresh,   // a tie declines
    kLoyally,  // a tie keeps the action in hand, so that policy iteration cannot cycle
    kNever,    // the actions stay as they are
};

struct Improved {
    // What the chosen actions surely earn, and what no actions can beat, per unit of time. Both
    // allow for rounding, and for the residuals of the states in which no time passes.
    Span bounds;
    Index changes = 0;  // the states whose action changed
};

// Updates `actions`, and writes their residuals, less `gain` where time passes. Unless it is null,
// `clearance[x2, x1]` is lowered to the least by which any decision there is won, in any layer.
Improved improve(const Plant& plant, const Region& region, const double* values, double gain,
                 Choosing choosing, Action* actions, double* residuals, double* clearance,
                 Team& team);

}  // namespace pyrecover::plant
