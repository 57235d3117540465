// Policy improvement: each state's best actions, and its residual under them (see layers.h).
#pragma once

#include "../team.h"
#include "../vector/kernels.h"
#include "stencil.h"

namespace pyrecover::plant {

enum class Choosing {
    kAfresh,    // a tie goes as its bracket says, and each best choice at once has its bit set
    kIfBetter,  // a tie keeps the present action, so that policy iteration cannot cycle
    kNever,     // the actions stay as they are
};

struct Improved {
    // What the chosen actions surely earn, and what no actions can beat, per unit of time. Both
    // allow for rounding, and for the residuals of the states in which no time passes.
    Span bounds;
    Index changes = 0;  // the states whose action changed
};

// One row of one layer, as the vector kernel takes it. The pointers are to its column 0.
struct RowTask {
    const Plant& plant;
    const Region& region;
    double gain;
    Choosing choosing;

    Index x2 = 0;
    const double* values = nullptr;
    const Action* before = nullptr;  // the present actions
    Action* actions = nullptr;
    double *residuals = nullptr, *leads = nullptr;

    // Lane by lane, over all rows so far: the bounds on the residual where no time passes, and
    // where it does. The sum of the residuals shows a NaN, which a minimum would drop.
    double low[2][kMostLanes] = {}, high[2][kMostLanes] = {}, total[kMostLanes] = {};
};

// Updates `actions`, and writes their residuals, less `gain` where time passes. Unless it is null,
// `leads[x2, x1]` is lowered to the least by which any decision there is won, in any layer. Where
// stock can be given up, exact ties are left out: they are between two ways to one result.
Improved improve(const Plant& plant, const Region& region, const double* values, double gain,
                 Choosing choosing, Action* actions, double* residuals, double* leads, Team& team);

}  // namespace pyrecover::plant
