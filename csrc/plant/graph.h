// The rates at which one rule moves among the states of a plant.
#pragma once

#include "../direct/front.h"
#include "layers.h"

namespace pyrecover::plant {

// A sparse matrix by rows.
struct Graph {
    std::vector<Index> starts{0};
    std::vector<State> targets;
    std::vector<double> rates;

    State size() const { return static_cast<State>(starts.size() - 1); }
    void add(State target, double rate) {
        targets.push_back(target);
        rates.push_back(rate);
    }
    void end_row() { starts.push_back(targets.size()); }
    void clear() {
        starts.assign(1, 0);
        targets.clear();
        rates.clear();
    }
    bool operator==(const Graph& other) const {
        return starts == other.starts && targets == other.targets && rates == other.rates;
    }
};

struct Jump {
    State source, target;
    double rate;
};

struct RuleGraph {
    Graph steps;              // those that change each stock by one at most
    std::vector<Jump> jumps;  // the others: deliveries of a lot
    std::vector<double> outflow;
    std::vector<char> is_timed;

    void build(const Plant& plant, const Region& region, const Action* actions, Team& team);
};

// The sets of states that all lead to each other. Each set leads only to earlier ones.
struct Components {
    std::vector<State> states;  // set by set, and ascending within a set
    std::vector<State> starts;  // of each set in `states`, and then the end
};

Components strong_components(const Graph& graph, Team& team);

}  // namespace pyrecover::plant
