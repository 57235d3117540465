// A dot product that every machine rounds alike.
#pragma once

#include "../grid.h"

namespace pyrecover {

// Four partial sums, in a fixed order.
inline double dot(const double* a, const double* b, Index count) {
    double sums[4] = {};
    Index i = 0;
    for (; i + 4 <= count; i += 4) {
        for (Index k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
    }
    for (; i < count; ++i) sums[0] += a[i] * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

}  // namespace pyrecover
