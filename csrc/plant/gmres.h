// GMRES for u − C·u = b, where C is small in all but a few directions.
#pragma once

#include <functional>
#include <vector>

#include "../team.h"

namespace pyrecover::plant {

using Vector = std::vector<double>;

// Sums are taken in a fixed order, so every machine gives the same bits.
double norm(const Vector& vector);

// Replaces b by u, once the residual's norm is `enough` or stops shrinking. Returns that norm.
// `couple` turns a vector into C times it.
double gmres(const std::function<void(Vector&)>& couple, Vector& b, double enough, Team& team);

}  // namespace pyrecover::plant
