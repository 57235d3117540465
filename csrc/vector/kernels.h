// The inner loops, compiled once for each instruction set and chosen at run time.
//
// Every path does the same operations in the same order, so all give the same bits.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "../model.h"

namespace pyrecover {

// A row of values and its neighbours. A neighbour outside the box is null.
struct Rows {
    const double* at[3];  // below, here, above
    Index x2, width;
};

// What to write for each state: keep · v + step[x1 % 2] · (ρ − gain).
struct Update {
    double keep;
    double step[2];
    double gain;
};

struct Kernels {
    const char* name;
    Index lanes;

    // Applies `update` for 0 < x1 < width − 1, in a row with both neighbours and at least
    // `lanes` such states. Writes the best actions too, unless `actions` is null.
    Span (*bellman)(const Model& model, const Rows& rows, const Update& update, double* out,
                    Action* actions);

    // out = a · x + b · y + c. `out` may be x or y.
    void (*blend)(double* out, Index count, double a, const double* x, double b, const double* y,
                  double c);

    // Gaussian elimination of the unknowns [begin, end), in place and without exchanges.
    // Leaves the multipliers below the diagonal and each pivot's inverse on it. `matrix` and the
    // kPanel rows of `scratch` come from RowBuffers of one `stride`.
    void (*eliminate)(double* matrix, Index rows, Index stride, Index begin, Index end,
                      double* scratch);
};

constexpr Index kPanel = 4;

const Kernels& kernels();

// The paths that this processor can run, the fastest first.
std::vector<std::string> vector_paths();
void use_vector_path(const std::string& name);

extern const Kernels kPortable, kAvx2, kAvx512;

}  // namespace pyrecover
