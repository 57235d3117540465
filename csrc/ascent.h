// The one upward pass that solves every row above the accepting states.
//
// Where no return is accepted, x2 can only fall. So the equations of a row involve only that row
// and the one below it, and are tridiagonal once the row below is known.
#pragma once

#include "model.h"
#include "team.h"

namespace pyrecover {

struct Ascent {
    Span span;           // of the Bellman residual over the whole box
    Index coupled_rows;  // the rows up to the highest one that an accepted return enters
};

// Continues the solved low rows `strip` to the whole box, taking it that returns above them are
// disposed of. Writes v + offset and the best actions. The result shows whether that was right.
Ascent ascend(const Model& model, Grid<const double> strip, double gain, double offset,
              Grid<double> values, Action* actions, Team& team);

}  // namespace pyrecover
