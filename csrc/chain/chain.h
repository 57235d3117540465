// Where a fixed rule spends its time. This folder shares no arithmetic with the solver, which it
// checks, and knows nothing of the model: pyrecover/evaluation/exact/moves.py lists the moves.
#pragma once

#include <optional>

#include "elimination.h"
#include "tail.h"

namespace pyrecover::chain {

struct Move {
    Node target;  // a layer
    Pair step;
    // It happens if the stocks are at least `needs`, or, with `when_short`, if they are not.
    Pair needs;
    bool when_short;
    // The action's bits in `mask` must also equal `wanted`.
    std::uint8_t mask, wanted;
    double rate;
    // A state with such a move takes no time.
    bool is_instant;
};

// A copy of the grid of stocks: one stage, at rest or within a batch.
struct Layer {
    Node table;  // of actions
    // Blocks are solved one after another. Only a move between two may step by more than one.
    Node block;
    std::vector<Move> moves;
};

struct Walk {
    std::vector<Layer> layers;
};

struct Setting {
    Pair last;  // the largest stocks. A move that would pass them ends there.
    Pair start;
    double restart_rate;
    // The chance that a move down from the largest x1, or x2, does lower it.
    std::array<double, 2> descent;
    // Whether the last column repeats without end. That needs the chain to be one block.
    bool has_tail;
    // The search for states ends once it has found more than this many.
    Index most_states;
};

// Everything is per unit of time.
struct Usage {
    std::vector<double> time;          // indexed [x1, x2], with one more x1 for the whole tail
    std::vector<double> moves;         // how often each happens, layer by layer
    std::array<double, 2> overflow{};  // the units that would have passed the largest stocks
    double tail_distance = 0;          // the mean x1 beyond the last column
};

class Chain {
  public:
    // Finds the states that can be reached. `actions` is indexed [table, x1, x2]; layer 0 starts.
    // `walk` must outlive the chain.
    Chain(const Walk& walk, const std::uint8_t* actions, const Setting& setting, Team& team);

    Index size() const { return static_cast<Index>(graph_.places.size()); }
    // If not, the search was cut short, and the chain cannot be solved.
    bool is_complete() const { return size() <= setting_.most_states; }
    Pair reach() const { return reach_; }
    Index last_column_size() const { return static_cast<Index>(last_column_.size()); }

    void factorize(Team& team);

    // The ways into a round through the blocks: first a restart, then each state that a later
    // block leads back to.
    Index entries() const { return static_cast<Index>(entries_.size()); }

    // Follows `inflow`, by entry, for one round. Returns what then comes in at each entry.
    std::vector<double> go_round(const double* inflow);

    // Of the last round.
    Usage usage() const;

  private:
    // Calls visit(move, its number, rate, stocks after it) for each move from `place`.
    template <class Visit>
    void for_each_move(const Place& place, Visit visit) const;
    Node& node_at(Node layer, Pair stocks);
    Node find_or_add(Node layer, Pair stocks);
    Node block_of(Node node) const { return walk_.layers[graph_.places[node].layer].block; }
    void add_links(Node node);
    void fold_tail(Team& team);

    const Walk& walk_;
    Setting setting_;
    std::vector<std::uint8_t> actions_;
    std::vector<Index> first_move_;  // by layer
    std::vector<Node> nodes_;        // indexed [layer, x1, x2]; −1 if not reached
    Pair reach_{};

    Graph graph_;
    Links between_blocks_;
    std::vector<bool> takes_time_;
    std::vector<Node> entries_, last_column_;
    std::vector<std::vector<Node>> blocks_;
    std::vector<Elimination> eliminations_;
    std::optional<Tail> tail_;
    std::vector<double> time_;  // by node
};

}  // namespace pyrecover::chain
