#include "bellman.h"

namespace pyrecover {

Choice best_choice(const Model& model, const Rows& rows, Index x1) {
    const Sides sides = (x1 == 0 ? kLeft : 0) | (x1 == rows.width - 1 ? kRight : 0) |
                        (rows.at[0] ? 0 : kBottom) | (rows.at[2] ? 0 : kTop);
    const double here = rows.at[1][x1];
    const double margin = model.tie + kValueNoise * std::abs(here);
    Choice choice{
        -model.holding_cost[1] * rows.x2 - model.holding_cost[0] * x1 - model.alpha * here,
        static_cast<Action>(kLines & ~model.optional)};
    for (int event = 0; event < kEvents; ++event) {
        const Move& move = model.move(sides, event);
        const double passive = model.events[event].passive;
        double gained = passive;
        if (move.possible) {
            gained = 0;
            for (int i = 0; i < move.count; ++i) {
                const Move::Term& term = move.terms[i];
                gained += term.weight * (rows.at[1 + term.x2][x1 + term.x1] - here);
            }
            gained += move.reward;
        }
        if (kSteps[event].bit & model.optional) {
            if (gained > passive + margin) choice.action |= kSteps[event].bit;
            gained = gained > passive ? gained : passive;
        }
        choice.residual += model.events[event].rate * gained;
    }
    return choice;
}

Span bellman_row(const Model& model, const Rows& rows, const Update& update, double* out,
                 Action* actions) {
    const bool vectorised = rows.at[0] && rows.at[2] && rows.width >= kMostLanes + 2;
    Span span;
    if (vectorised && actions) span = kernels().bellman(model, rows, update, out, actions);
    if (vectorised && !actions) kernels().relax(model, rows, update, out);
    for (Index x1 = 0; x1 < rows.width; x1 += vectorised ? rows.width - 1 : 1) {
        const Choice choice = best_choice(model, rows, x1);
        span.include(choice.residual);
        out[x1] = update.keep * rows.at[1][x1] +
                  update.step[x1 % 2] * (choice.residual - update.gain) + update.offset;
        if (actions) actions[x1] = choice.action;
    }
    return span;
}

Span improve(const Model& model, Grid<const double> values, double gain, Action* actions,
             double* residuals, Team& team) {
    const int parts = team.size_for(values.size(), 2 * kStatesPerThread);
    std::vector<Span> spans(parts);
    team.run(parts, [&](int part) {
        RowBuffers discarded(residuals ? 0 : 1, values.width);
        Span span;
        const Index end = share(values.height, part + 1, parts);
        for (Index x2 = share(values.height, part, parts); x2 < end; ++x2) {
            team.poll();
            const Index offset = x2 * values.width;
            span.include(bellman_row(model, rows_around(x2, values), residual_less(gain),
                                     residuals ? residuals + offset : discarded.row(0),
                                     actions + offset));
        }
        spans[part] = span;
    });
    for (int part = 1; part < parts; ++part) spans[0].include(spans[part]);
    return spans[0];
}

void incomes(const Model& model, Grid<const Action> actions, double* out) {
    for (Index x2 = 0; x2 < actions.height; ++x2) {
        for (Index x1 = 0; x1 < actions.width; ++x1) {
            const Sides sides = sides_of(x1, x2, actions.width, actions.height);
            *out++ = model.equation(sides, actions.row(x2)[x1]).reward -
                     model.holding_cost[0] * x1 - model.holding_cost[1] * x2;
        }
    }
}

std::array<double, 3> magnitudes(Grid<const double> values) {
    // By column first, which the compiler can do in vectors.
    const Index width = values.width;
    RowBuffers largest(3, width);
    double *const own = largest.row(0), *const along = largest.row(1), *const up = largest.row(2);
    for (Index x2 = 0; x2 < values.height; ++x2) {
        const double *const row = values.row(x2), *const below = values.row(x2 > 0 ? x2 - 1 : 0);
        for (Index x1 = 0; x1 < width; ++x1) {
            own[x1] = std::max(std::abs(row[x1]), own[x1]);
            up[x1] = std::max(std::abs(row[x1] - below[x1]), up[x1]);
        }
        for (Index x1 = 1; x1 < width; ++x1) {
            along[x1] = std::max(std::abs(row[x1] - row[x1 - 1]), along[x1]);
        }
    }
    const auto most = [&](const double* row) { return *std::max_element(row, row + width); };
    return {most(own), most(along), most(up)};
}

Action any_of(const Action* actions, Index count) {
    Action bits = 0;
    for (Index i = 0; i < count; ++i) bits |= actions[i];
    return bits;
}

}  // namespace pyrecover
