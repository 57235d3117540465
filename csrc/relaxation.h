// The iterative methods. Each updates `values` in place, `count` times.
#pragma once

#include "model.h"
#include "team.h"

namespace pyrecover {

struct Relaxed {
    Span span;    // of the residual, at most a few iterations before the end
    double gain;  // the estimate to continue from
};

// A step is divided by a rate. This share of the total rate keeps that one well above zero.
constexpr double kLeastRateShare = 1e-3;

using Relaxation = Relaxed(const Model& model, Grid<double> values, double gain, Index count,
                           Team& team);

// Value iteration: every state from the old values.
Relaxation jacobi;

// Even x1, then odd x1. A chequerboard would give both ends of the diagonal remanufacturing step
// one colour; this way only an accepted return keeps its colour, and it reads the old value.
Relaxation red_black;

// State by state, x1 fastest.
Relaxation lexicographic;

// Row by row, each row by one tridiagonal solve.
Relaxation line_gauss_seidel;

}  // namespace pyrecover
