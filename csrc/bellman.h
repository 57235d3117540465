// The Bellman residual and the best actions, by state, by row and over a box.
#pragma once

#include "team.h"
#include "vector/kernels.h"

namespace pyrecover {

// The least work, in states, that repays starting a thread for one pass over a box.
constexpr Index kStatesPerThread = 60'000;

// Row x2 of a box whose rows `row_at` finds.
template <class RowAt>
Rows rows_around(Index x2, Index width, Index height, RowAt row_at) {
    return {
        {x2 > 0 ? row_at(x2 - 1) : nullptr, row_at(x2), x2 + 1 < height ? row_at(x2 + 1) : nullptr},
        x2,
        width};
}

inline Rows rows_around(Index x2, Grid<const double> values) {
    return rows_around(x2, values.width, values.height, [&](Index y) { return values.row(y); });
}

struct Choice {
    double residual;
    Action action;
};

Choice best_choice(const Model& model, const Rows& rows, Index x1);

// Applies `update` to a whole row. `out` is none of `rows`. If `actions` is null, the span is
// not measured either, and `update` must have keep = 1 and offset = 0.
Span bellman_row(const Model& model, const Rows& rows, const Update& update, double* out,
                 Action* actions);

// The update that writes ρ − gain.
inline Update residual_less(double gain) { return {0, {1, 1}, gain}; }

// Writes the best actions and, unless `residuals` is null, ρ − gain.
Span improve(const Model& model, Grid<const double> values, double gain, Action* actions,
             double* residuals, Team& team);

// Writes the money that each state earns per unit of time under `actions`.
void incomes(const Model& model, Grid<const Action> actions, double* out);

// The largest size of a value, and of the difference of two neighbours along x1 and along x2.
std::array<double, 3> magnitudes(Grid<const double> values);

// The bits that any of `count` actions has.
Action any_of(const Action* actions, Index count);

}  // namespace pyrecover
