// Small passes over a box, for the search. Each would take NumPy longer than a small solve does.
#pragma once

#include <array>

#include "grid.h"

namespace pyrecover {

// The largest x1 and x2 of a rectangle of states that begins at the origin.
using Corner = std::array<Index, 2>;

// Fills `out` with `values`, cut off or continued in straight lines. One slope for a whole side
// carries the actions of that side outward.
void continue_straight(Grid<const double> values, Grid<double> out);

// The largest rectangle that is `undisturbed` throughout, around the first of `wanted` that has
// one. It is (−1, 0) if the origin is not undisturbed.
Corner largest_rectangle(Grid<const bool> undisturbed, const std::vector<Corner>& wanted);

// The largest size of an item in the rectangle, or in as much of it as `items` holds.
double largest_within(Grid<const double> items, Corner corner);

}  // namespace pyrecover
