// Removing every state of a block, in an order that keeps the work small (nested dissection).
//
// A line of constant x1, x2 or x1 + x2 cuts the states in two, since no link jumps over it. Each
// half is removed in the same way, and then the line itself.
#pragma once

#include "front.h"
#include "graph.h"

namespace pyrecover::chain {

class Elimination {
  public:
    // `last` is removed after `others`. `more`, if given, keeps more rates among `last`.
    Elimination(const Graph& graph, std::vector<Node> others, const std::vector<Node>& last,
                const Front* more, Team& team);

    // For the block's nodes, turns the inflow from outside into the time spent.
    void solve(double* by_node) const;

  private:
    friend class Dissector;

    struct Step {
        std::vector<Node> nodes;  // the pivots come first
        Index pivots;
        Removed removed;
    };
    std::vector<Step> steps_;
};

}  // namespace pyrecover::chain
