// The iterative methods. Each updates `values` in place, `count` times.
#pragma once

#include "model.h"
#include "team.h"

namespace pyrecover {

struct Swept {
    Span span;    // of the residual, at most a few sweeps before the end
    double gain;  // the estimate to continue from
};

using Sweep = Swept(const Model& model, Grid<double> values, double gain, Index count, Team& team);

// Value iteration: every state from the old values.
Sweep jacobi;

// Even x1, then odd x1. A chequerboard would give both ends of the diagonal remanufacturing step
// one colour; this way only an accepted return keeps its colour, and it reads the old value.
Sweep red_black;

// State by state, x1 fastest.
Sweep lexicographic;

// Row by row, each row by one tridiagonal solve.
Sweep line_gauss_seidel;

}  // namespace pyrecover
