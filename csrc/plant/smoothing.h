// Gauss-Seidel passes that carry a change of policy across a box between two factorizations.
//
// A step of policy iteration moves the border of a region in which a line idles, or an order is
// placed, by only one state. Such a region has no cycles, so one pass in its order settles it.
#pragma once

#include "../team.h"
#include "layers.h"

namespace pyrecover::plant {

// Each of `pairs` goes down the rows with x1 falling, and then up with x1 rising.
void smooth(const Plant& plant, const Region& region, double* values, double gain, Index pairs,
            Team& team);

}  // namespace pyrecover::plant
