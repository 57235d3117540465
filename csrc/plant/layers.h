// A plant's Bellman equations, as layers of one grid of stocks. Python's `Layers` writes them.
//
// A *layer* is one combination of stages, or the moment between two units of a batch. Its equation
// is a sum of *brackets*, one for each event. Nothing here knows of a particular feature. With the
// values v relative to the first state, the residual of a state is
//
//     ρ = −h1·x1 − h2·x2 − α·v + Σ rate · (reward + Σ chance · (v(next state) − v)),
//
// without the first three terms in a layer where no time passes. At the optimum, ρ is the gain
// where time passes, and zero elsewhere. Arrays are indexed [layer, x2, x1].
//
// The files of this folder, from the top down:
//
//     stencil      these equations on a box, with its boundary applied
//     residual     the improvement step of policy iteration, and bounds on the gain
//     smoothing    Gauss-Seidel passes between two such steps
//     tally        how often each option is taken
//     rule_system  the evaluation step: one policy's linear equations, solved with gmres
//     triangular   those equations without the deferred steps, ordered into blocks by groups
//     tiling       a block, cut into tiles by nested dissection
//     tile         the factorization of one tile, which tile_solver then applies
//     strip        the factorization of a block that is a single row
#pragma once

#include <vector>

#include "../model.h"

namespace pyrecover::plant {

struct Transition {
    double chance;
    Index x1, x2;              // the change of each stock: at least −1, and in x2 at most 1
    Index layer;               // the layer that it leads to
    bool is_deferred = false;  // whether rule_system leaves it out of the factorization

    bool is_jump() const { return x1 > 1; }  // true only for the delivery of a lot
};

// The expected reward of one choice, and where it leads.
struct Option {
    double reward;
    std::vector<Transition> transitions;
    Index number = 0;  // among all options of the plant
};

// One term of a layer's equation.
struct Bracket {
    double rate;
    Option taken;
    Option declined;           // if the policy says no, or a stock is below what it needs
    Index needs_x1, needs_x2;  // the least stocks for `taken`
    Action bit;                // the decision that it waits for, if any
    bool is_optional;          // whether the policy may say no
    bool wins_ties;            // whether the policy says yes where that is as good as no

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
    return std::min(bracket.needs_x1, bracket.needs_x2) >= 0 && stays(bracket.declined, 0, 0) &&
           stays(bracket.taken, bracket.needs_x1, bracket.needs_x2);
}

struct Layer {
    bool is_timed;
    std::vector<Bracket> brackets;
    // Choices that the policy may make at once, in place of waiting for all the brackets. Where it
    // says yes to several, the last one acts. They share one rate, which only scales residuals.
    std::vector<Bracket> at_once;

    template <class Visit>
    void for_each_bracket(Visit visit) const {
        for (const Bracket& bracket : brackets) visit(bracket);
        for (const Bracket& bracket : at_once) visit(bracket);
    }

    template <class Visit>
    void for_each_transition(Visit visit) const {
        for_each_bracket([&](const Bracket& bracket) {
            for (const Transition& step : bracket.taken.transitions) visit(step);
            if (!bracket.can_be_declined()) return;
            for (const Transition& step : bracket.declined.transitions) visit(step);
        });
    }
};

constexpr Index kNoLimit = std::numeric_limits<Index>::max();

struct Plant {
    std::vector<Layer> layers;
    double holding_cost[2];
    Index limit[2];  // the most that x1 and x2 may be
    double alpha;
    double tie;  // two actions whose values differ by no more than this are equally good
    // The number of kinds of step that take no time. Their rates are scaled so that each kind moves
    // the gain by no more than its largest residual.
    int instant_kinds;
    // Whether stock can be given up at once. Different steps then reach one state for the same
    // money, as do disposing of a return and keeping it to scrap it, so exact ties are common.
    bool gives_up_stock;
    Index options = 0;  // two for each bracket
};

// The states 0 ≤ x1 < width and 0 ≤ x2 < height of each layer, and what lies past them.
struct Region {
    Index width, height;
    // A step past one of these stocks does not happen. They lie on or beyond the region's sides.
    Index most_x1, most_x2;
    double right = 0, top = 0;  // the worth of each unit that spills over that side

    Index index(Index layer, Index x1, Index x2) const {
        return (layer * height + x2) * width + x1;
    }
};

}  // namespace pyrecover::plant
