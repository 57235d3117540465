// Lexicographic and line Gauss-Seidel.
//
// Both add to v the correction d that solves M·d = ρ − gain, where M holds the steps to states
// that the iteration has already reached. The other steps lag. Giving every state the same lagging
// rate, self-loops included, makes a constant error harmless, so the iterations also converge for
// α = 0, and their speed does not depend on α alone.
#include "bellman.h"
#include "relaxation.h"
#include "row_system.h"

namespace pyrecover {
namespace {

constexpr Index kStatesPerPoll = 1000;  // reading the clock takes as long as a few states

Relaxed iterate(const Model& model, Grid<double> values, double gain, Index count, bool whole_rows,
                Team& team) {
    const Index width = values.width;
    const Action sideways = whole_rows ? 0 : kManufacture;
    const double full_leak = model.alpha + std::max(model.rate_of(sideways | kAccept),
                                                    kLeastRateShare * model.total_rate);
    // Over-relaxation, where it is safe: no return leaves or enters such a row, so it feeds
    // nothing back, and the self-loop of a disposal can be divided out.
    const double free_leak = model.alpha + model.rate_of(sideways);

    const Index rows_per_poll = 1 + kStatesPerPoll / width;
    const auto blend = kernels().blend;
    // Each keeps its factors from pass to pass: for the bottom row, the top one, free rows, others.
    std::vector<RowSystem> systems(4, RowSystem(model, {0, width}, width, !whole_rows));
    RowBuffers corrections(2, width);
    std::vector<Action> actions(width);
    Span span;
    for (; count > 0; --count) {
        span = {};
        bool entered = true;
        for (Index x2 = 0; x2 <= values.height; ++x2) {
            if (x2 % rows_per_poll == 0) team.poll();
            double *const correction = corrections.row(x2 % 2),
                          *below = corrections.row(1 - x2 % 2);
            if (x2 < values.height) {
                span.include(bellman_row(model, rows_around(x2, values), residual_less(gain),
                                         correction, actions.data()));
                const bool accepts = any_of(actions.data(), width) & kAccept;
                const bool free = !entered && !accepts && actions[0] & kRemanufacture;
                entered = accepts;
                RowSystem& system = systems[x2 == 0 ? 0 : x2 + 1 == values.height ? 1 : 3 - free];
                system.prepare(actions.data(), x2, values.height, free ? free_leak : full_leak);
                system.solve(correction, x2 > 0 ? below : nullptr);
            }
            if (x2 == 0) {  // the gain for which the origin stays as it is
                const double origin = correction[0];
                gain += full_leak * origin;
                blend(correction, width, 1, correction, 0, correction, -origin);
            } else {  // the residual above needed this row's old values until now
                blend(values.row(x2 - 1), width, 1, values.row(x2 - 1), 1, below, 0);
            }
        }
    }
    return {span, gain};
}

}  // namespace

Relaxed lexicographic(const Model& model, Grid<double> values, double gain, Index count,
                      Team& team) {
    return iterate(model, values, gain, count, false, team);
}

Relaxed line_gauss_seidel(const Model& model, Grid<double> values, double gain, Index count,
                          Team& team) {
    return iterate(model, values, gain, count, true, team);
}

}  // namespace pyrecover
