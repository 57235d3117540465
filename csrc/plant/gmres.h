// GMRES for u − C·u = b, where C is small in all but a few directions.
#pragma once

#include <functional>
#include <vector>

#include "../team.h"

namespace pyrecover::plant {

using Vector = std::vector<double>;

// `precondition` turns u into the answer x in place, and `couple` writes C·u, given that x.
struct Splitting {
    std::function<void(Vector& u)> precondition;
    std::function<void(const Vector& x, Vector& coupled)> couple;
};

// Replaces b by x, once the residual has shrunk to `accuracy` of b or stops shrinking. Returns the
// share of b that is left. Sums are taken in a fixed order, so every machine gives the same bits.
double gmres(const Splitting& splitting, Vector& b, double accuracy, Team& team);

}  // namespace pyrecover::plant
