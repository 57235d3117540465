// A rule's equations without its jumps, solved directly.
//
// Without deliveries the states fall into sets that each lead only to earlier ones: a delivery
// stage, a row above the accept region, a state in which both lines idle. Only those sets are
// factorized, and sets with the same equations share their factors, also from one rule to the next.
#pragma once

#include <memory>
#include <unordered_map>

#include "block.h"

namespace pyrecover::plant {

// Vectors are in the order of `states()`.
class Triangular {
  public:
    // `leak` is added to the diagonal where time passes.
    void factorize(const RuleGraph& graph, const Region& region, double leak, Team& team);

    const std::vector<State>& states() const { return components_.states; }
    State place_of(State state) const { return place_of_[state]; }

    void solve(double* vector, Team& team) const;
    void solve_transposed(double* vector, Team& team) const;

  private:
    using Blocks = std::unordered_multimap<std::uint64_t, std::shared_ptr<Block>>;

    Components components_;
    std::vector<State> place_of_;
    Graph between_;                       // the steps from one set to an earlier one
    std::vector<double> inverse_;         // by set: for a single state, one over its diagonal
    std::vector<const Block*> block_of_;  // by set: null for a single state
    Blocks blocks_;
};

}  // namespace pyrecover::plant
