#include "model.h"

namespace pyrecover {

Model::Model(const std::array<Event, kEvents>& events, std::array<double, 2> holding_cost,
             double alpha, Action control, Edge right, Edge top, double tie)
    : events(events),
      holding_cost(holding_cost),
      alpha(alpha),
      total_rate(0),
      tie(tie),
      optional(kAccept | (control & kLines)),
      right(right),
      top(top) {
    for (const Event& event : events) total_rate += event.rate;
    for (Sides sides = 0; sides < kKindsOfSides; ++sides) {
        for (int event = 0; event < kEvents; ++event)
            moves_[sides][event] = make_move(sides, event);
        for (Action action = 0; action < kKindsOfAction; ++action) {
            const Action chosen = action & optional;  // the other bits change nothing
            equations_[kind_of(sides, action)] =
                chosen == action ? make_equation(sides, action) : equation(sides, chosen);
        }
    }
}

double Model::rate_of(Action bits) const {
    double rate = 0;
    for (int event = 0; event < kEvents; ++event) {
        if (kSteps[event].bit & bits) rate += events[event].rate;
    }
    return rate;
}

Move Model::make_move(Sides sides, int event) const {
    const Step step = kSteps[event];
    const double reward = events[event].reward;
    if ((step.x1 < 0 && sides & kLeft) || (step.x2 < 0 && sides & kBottom)) return {};

    const int past_right = step.x1 > 0 && sides & kRight, past_top = step.x2 > 0 && sides & kTop;
    if (!past_right && !past_top) return {true, reward, 1, {{step.x1, step.x2, 1}}};

    const Edge edge = past_right ? right : top;
    const int x1 = step.x1 - past_right, x2 = step.x2 - past_top;  // the nearest state inside
    if (edge.rule == Edge::kBlock) return {};
    if (edge.rule == Edge::kSlope) return {true, reward + edge.slope, 1, {{x1, x2, 1}}};
    if (sides & (past_right ? kLeft : kBottom)) return {};  // one point makes no line
    return {true, reward, 2, {{x1, x2, 2}, {x1 - past_right, x2 - past_top, -1}}};
}

Equation Model::make_equation(Sides sides, Action action) const {
    Equation equation;
    for (int event = 0; event < kEvents; ++event) {
        const Move& step = moves_[sides][event];
        const double rate = events[event].rate;
        const bool taken = step.possible && !(kSteps[event].bit & optional & ~action);
        equation.reward += rate * (taken ? step.reward : events[event].passive);
        for (int i = 0; taken && i < step.count; ++i) {
            const Move::Term term = step.terms[i];
            if (term.x1 == 0 && term.x2 == 0) continue;
            equation.weight[1 + term.x2][1 + term.x1] += rate * term.weight;
            equation.outflow += rate * term.weight;
        }
    }
    return equation;
}

}  // namespace pyrecover
