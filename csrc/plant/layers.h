// A plant as layers of one grid of stocks. solver/plant/layers.py makes them from the events.
//
// A layer is one combination of stages, or the moment between two units of a batch. Nothing here
// knows of a particular feature. The residual of a state, with v relative as in model.h, is
//
//     ρ = −h1·x1 − h2·x2 − α·v + Σ rate · (reward + Σ chance · (v(next state) − v)),
//
// without the first three terms in a layer where no time passes. At the optimum, ρ is the gain
// where time passes, and zero elsewhere. Arrays are indexed [layer, x2, x1].
#pragma once

#include <optional>
#include <vector>

#include "../model.h"

namespace pyrecover::plant {

struct Transition {
    double chance;
    Index x1, x2;  // the step: −1 at least, and 1 at most in x2
    Index layer;   // the layer that it leads to

    bool is_jump() const { return x1 > 1; }  // the delivery of a lot
};

struct Option {
    double reward;
    std::vector<Transition> transitions;
};

// One term of a layer's equation.
struct Bracket {
    double rate;
    Option taken;
    Option declined;           // if the rule says no, or a stock is below what it needs
    Index needs_x1, needs_x2;  // the least stocks for `taken`: 0 or 1
    Action bit;                // the decision that it waits for, if any
    bool is_optional;          // whether the rule may say no

    bool can_be_declined() const { return needs_x1 || needs_x2 || bit || is_optional; }
};

// Whether every step of a bracket stays on the grid, given the stocks that it needs.
inline bool is_well_formed(const Bracket& bracket, Index layers) {
    const auto stays = [&](const Option& option, Index x1, Index x2) {
        return std::all_of(
            option.transitions.begin(), option.transitions.end(), [&](Transition step) {
                return step.x1 >= -std::min<Index>(x1, 1) && step.x2 >= -std::min<Index>(x2, 1) &&
                       step.x2 <= 1 && 0 <= step.layer && step.layer < layers;
            });
    };
    const auto [least, most] = std::minmax(bracket.needs_x1, bracket.needs_x2);
    return least >= 0 && most <= 1 && stays(bracket.declined, 0, 0) &&
           stays(bracket.taken, bracket.needs_x1, bracket.needs_x2);
}

struct Layer {
    bool is_timed;
    std::vector<Bracket> brackets;
    // A choice that the rule may make at once, in place of waiting for all the brackets.
    std::optional<Bracket> at_once;

    template <class Visit>
    void for_each_transition(Visit visit) const {
        const auto visit_all = [&](const Bracket& bracket) {
            for (const Transition& step : bracket.taken.transitions) visit(step);
            if (!bracket.can_be_declined()) return;
            for (const Transition& step : bracket.declined.transitions) visit(step);
        };
        for (const Bracket& bracket : brackets) visit_all(bracket);
        if (at_once) visit_all(*at_once);
    }
};

struct Plant {
    std::vector<Layer> layers;
    double holding_cost[2];
    double alpha;
    double tie;  // a step that gains no more than this is not taken
};

// The states 0 ≤ x1 < width and 0 ≤ x2 < height of each layer, and what lies past them.
struct Region {
    Index width, height;
    bool blocks;                // whether a step out of the region does not happen
    double right = 0, top = 0;  // otherwise, the worth of each unit that spills over that side

    Index index(Index layer, Index x1, Index x2) const {
        return (layer * height + x2) * width + x1;
    }
};

}  // namespace pyrecover::plant
