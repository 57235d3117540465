// The inner loops, compiled once for each instruction set and chosen at run time.
//
// Every path does the same operations in the same order, so all give the same bits.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "../model.h"
#include "../plan/rows.h"

// Define PYRECOVER_PLAIN_CPP to build as a compiler without vector extensions would.
#if defined(__GNUC__) && !defined(PYRECOVER_PLAIN_CPP)
#define PYRECOVER_VECTORS
#if defined(__x86_64__)
#define PYRECOVER_X86_VECTORS
#endif
#endif

namespace pyrecover {
namespace plant {
struct DiagonalTask;
struct RowTask;
struct Segment;
}  // namespace plant

// A row of values and its neighbours. A neighbour outside the box is null.
struct Rows {
    const double* at[3];  // below, here, above
    Index x2, width;
};

// What to write for each state: keep · v + step[x1 % 2] · (ρ − gain) + offset.
struct Update {
    double keep;
    double step[2];
    double gain;
    double offset = 0;
};

constexpr Index kMostLanes = 8;
constexpr Index kRowsAtOnce = 4;

struct Kernels {
    const char* name;

    // Both apply `update` for 0 < x1 < width − 1, in a row with both neighbours and kMostLanes
    // such states or more. `relax` does no more than that, and takes keep = 1 and offset = 0.
    Span (*bellman)(const Model& model, const Rows& rows, const Update& update, double* out,
                    Action* actions);
    void (*relax)(const Model& model, const Rows& rows, const Update& update, double* out);

    // out = a · x + b · y + c. `out` may be x or y.
    void (*blend)(double* out, Index count, double a, const double* x, double b, const double* y,
                  double c);

    // Writes out = here + offset, and returns the span of above − here.
    Span (*rises)(double* out, Index count, const double* here, const double* above, double offset);

    // Gauss-Jordan elimination among the rows [begin, end), with their diagonal as pivots. That
    // square becomes its inverse, and the rest of those rows is multiplied by it.
    void (*invert)(Matrix matrix, Index begin, Index end);

    // c −= a · b, where a has `depth` columns. It rounds `rows` up to kRowsAtOnce and `columns`
    // up to kMostLanes at most, so the matrices need that much padding.
    void (*subtract_product)(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns);
    // c = a · b, with the same padding.
    void (*multiply)(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns);

    // sum = Σ weights[i] · row i, for `count` rows of `width` entries that lie end to end. It
    // rounds `width` up to kMostLanes at most, so `sum` and the last row need that much padding.
    void (*combine_rows)(double* sum, const double* rows, const double* weights, Index count,
                         Index width);

    // sums[i] = row i · weights, for `count` rows that lie end to end. `width` is a multiple of
    // kMostLanes.
    void (*dot_rows)(double* sums, const double* rows, const double* weights, Index count,
                     Index width);

    // The residuals and the best actions of one segment of a plant's row.
    void (*improve_segment)(const plant::Segment& segment, plant::RowTask& task);
    // A Gauss-Seidel step for the states of one segment, in these rows of a plant's diagonal.
    void (*relax_segment)(const plant::Segment& segment, const plant::DiagonalTask& task,
                          Index layer, Columns rows);

    plan::RowKernels plan;
};

const Kernels& kernels();

// The paths that this processor can run, the fastest first.
std::vector<std::string> vector_paths();
void use_vector_path(const std::string& name);

extern const Kernels kPlain, kPortable, kAvx2, kAvx512;

}  // namespace pyrecover
