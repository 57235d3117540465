// The four events of the model. Every method, criterion and control derives from this file.
//
// Values are relative: J = gain / α + v. The residual of a state is
//
//     ρ(x) = −h1·x1 − h2·x2 − α·v(x) + Σ rate · (reward + v(next state) − v(x)),
//
// and v is optimal when ρ is the same in every state. That constant is the gain. Average profit
// is the case α = 0.
#pragma once

#include <array>
#include <cstdint>

#include "grid.h"

namespace pyrecover {

// What a policy does in a state, as a sum of these bits.
using Action = std::uint8_t;
constexpr Action kAccept = 1, kManufacture = 2, kRemanufacture = 4;
constexpr Action kLines = kManufacture | kRemanufacture;
constexpr Action kKindsOfAction = 2 * kRemanufacture;

struct Step {
    int x1, x2;
    Action bit;        // the decision that lets it happen; none for a demand
    const char* name;  // of the event in pyrecover/model/events.py, which gives its rate and money
};

// The steps are constants, so that the loops over them unroll.
constexpr int kEvents = 4;
constexpr std::array<Step, kEvents> kSteps{{
    {-1, 0, 0, "demand"},
    {+1, 0, kManufacture, "manufacturing"},
    {+1, -1, kRemanufacture, "remanufacturing"},
    {0, +1, kAccept, "return"},
}};

struct Event {
    double rate;
    double reward;   // when its step is taken
    double passive;  // when it is not: the state stays as it is
};

// How v continues past one side of the box.
struct Edge {
    enum Rule { kSlope, kLinear, kBlock } rule;
    double slope;
};

// The sides of the box that a state touches, as a sum of these bits.
using Sides = unsigned;
constexpr Sides kLeft = 1, kRight = 2, kBottom = 4, kTop = 8;
constexpr Sides kKindsOfSides = 2 * kTop;

inline Sides sides_of(Index x1, Index x2, Index width, Index height) {
    return (x1 == 0 ? kLeft : 0) | (x1 == width - 1 ? kRight : 0) | (x2 == 0 ? kBottom : 0) |
           (x2 == height - 1 ? kTop : 0);
}

// States of one kind have the same equation, but for their holding costs.
using Kind = std::uint8_t;

inline Kind kind_of(Sides sides, Action action) {
    return static_cast<Kind>(sides * kKindsOfAction + action % kKindsOfAction);
}

// One event's step with the boundary condition applied. It gains reward + Σ weight · (v(x + offset)
// − v(x)).
struct Move {
    bool possible = false;
    double reward = 0;
    int count = 0;
    struct Term {
        int x1, x2;
        double weight;
    } terms[2] = {};
};

// All events of one state under one action, weighted by their rates.
struct Equation {
    double weight[3][3] = {};  // [1 + step in x2][1 + step in x1]; the centre is zero
    double outflow = 0;        // the sum of the weights
    double reward = 0;         // without holding costs
};

// As a share of the total rate: far below any rate that matters, and far above rounding.
constexpr double kLeastLeak = 1e-11;

class Model {
  public:
    // `events` are in the order of kSteps. `control` holds the bits of the lines that may idle.
    // A step that gains no more than `tie` over the passive choice is not taken.
    Model(const std::array<Event, kEvents>& events, std::array<double, 2> holding_cost,
          double alpha, Action control, Edge right, Edge top, double tie);

    const Move& move(Sides sides, int event) const { return moves_[sides][event]; }
    const Equation& equation(Sides sides, Action action) const {
        return equations_[kind_of(sides, action)];
    }
    const Equation& equation(Kind kind) const { return equations_[kind]; }

    // The total rate of the events that `bits` decide on.
    double rate_of(Action bits) const;

    // Stands in for α in a matrix that α = 0 would leave singular.
    double least_leak() const { return kLeastLeak * total_rate; }

    std::array<Event, kEvents> events;
    std::array<double, 2> holding_cost;
    double alpha, total_rate, tie;
    Action optional;  // the steps that a policy may decline
    Edge right, top;

  private:
    Move make_move(Sides sides, int event) const;
    Equation make_equation(Sides sides, Action action) const;

    Move moves_[kKindsOfSides][kEvents];
    Equation equations_[kKindsOfSides * kKindsOfAction];
};

// The share of |v| that rounding can put into a difference of values. It widens a tie.
constexpr double kValueNoise = 16 * std::numeric_limits<double>::epsilon();

}  // namespace pyrecover
