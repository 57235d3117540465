// Gauss-Seidel passes that carry a change of policy across a box between two factorizations.
//
// A step of policy iteration moves the border of a region in which a line idles, or an order is
// placed, by only one state. Such a region has no cycles, so one pass in its order settles it.
//
// No step leads from one state to another with the same x1 + 2·x2. The states of such a *diagonal*
// can therefore be relaxed together, in a copy of the values in which they lie side by side.
#pragma once

#include "../team.h"
#include "stencil.h"

namespace pyrecover::plant {

// One diagonal of that copy, as the vector kernel takes it.
struct DiagonalTask {
    const Plant& plant;
    const Region& region;
    double gain;
    // By [diagonal, layer, x2]. The diagonals wrap around after `period`, which saves memory.
    double* values;
    Index period, layers;
    Index diagonal = 0, place = 0;  // x1 + 2·x2, and the same modulo `period`

    // Row 0 of a layer, on the diagonal that is `shift` further on. That is less than a period.
    double* at(Index layer, Index shift) const {
        Index there = place + shift;
        there += there < 0 ? period : there >= period ? -period : 0;
        return values + (there * layers + layer) * region.height;
    }
};

// Each of `pairs` goes through the diagonals from the last to the first, and back.
void smooth(const Plant& plant, const Region& region, double* values, double gain, Index pairs,
            Team& team);

}  // namespace pyrecover::plant
