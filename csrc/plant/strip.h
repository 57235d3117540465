// One row of one or two layers, whose equations are block tridiagonal.
//
// With v(x) the values of all its layers in column x, they read
//
//     B(x)·v(x) = r(x) + L(x)·v(x − 1) + U(x)·v(x + 1).
//
// Elimination from the left gives S(x) = (B(x) − L(x)·G(x − 1))⁻¹, F = S·L and G = S·U. A solve is
// then y(x) = S(x)·r(x) + F(x)·y(x − 1) rightwards, and v(x) = y(x) + G(x)·v(x + 1) leftwards.
// The right half of the row is eliminated in the mirror image of that, and the middle cell last.
#pragma once

#include <memory>
#include <string>

#include "tile.h"

namespace pyrecover::plant {

struct Strip {
    virtual ~Strip() = default;
    // `row` holds the right-hand side, and gets the solution. Its layers lie `area` apart.
    virtual void solve(double* row, Index area, bool is_transposed) const = 0;
};

// `kinds` are by [x1, layer], and `equations` by kind.
std::unique_ptr<Strip> make_strip(std::u32string_view kinds, Index layers,
                                  const std::vector<StateEquation>& equations);

}  // namespace pyrecover::plant
