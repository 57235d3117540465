#include "block.h"

#include <deque>
#include <numeric>

#include "../direct/assembly.h"
#include "ordering.h"

namespace pyrecover::plant {
namespace {

// The least work, in states, that repays starting a second thread.
constexpr Index kStatesPerThread = 1500;

// The entries of the transposed matrix, each with the node that eliminates the first of its two
// states. It is the transpose that is factorized, since a solve against the grain of the factors
// suits vector instructions, and values are solved for far more often than shares of time.
struct OwnEntries {
    struct Entry {
        State row, column;
        double value;
    };

    OwnEntries(const BlockMatrix& matrix, const Ordering& ordering)
        : starts(ordering.nodes.size() + 1), entries(matrix.steps.targets.size()) {
        const Graph& steps = matrix.steps;
        std::vector<State> node_of(steps.size());
        for (State node = 0; node < State(ordering.nodes.size()); ++node) {
            for (State i = ordering.nodes[node].first; i < ordering.nodes[node].end; ++i) {
                node_of[ordering.states[i]] = node;
            }
        }
        const auto for_each_entry = [&](auto visit) {
            for (State row = 0; row < steps.size(); ++row) {
                for (Index i = steps.starts[row]; i < steps.starts[row + 1]; ++i) {
                    const State column = steps.targets[i];
                    visit(std::min(node_of[row], node_of[column]),
                          Entry{column, row, -steps.rates[i]});
                }
            }
        };
        for_each_entry([&](State node, Entry) { ++starts[node]; });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for_each_entry([&](State node, Entry entry) { entries[--starts[node]] = entry; });
    }

    std::vector<Index> starts;  // by node
    std::vector<Entry> entries;
};

// Eliminates nodes, and keeps their factors. Each thread has one.
class Eliminator {
  public:
    Eliminator(const BlockMatrix& matrix, const Ordering& ordering, const OwnEntries& own,
               Factors& factors, Team& team)
        : matrix_(matrix), ordering_(ordering), own_(own), factors_(factors), team_(team) {
        assembly_.reset(matrix.steps.size());
    }

    // Uses the slots from `slot` on, and leaves the node's front in that one.
    const Front& subtree(State node, std::size_t slot) {
        const State* const halves = ordering_.nodes[node].halves;
        if (halves[0] < 0) return eliminate(node, {}, slot);
        return eliminate(node, {&subtree(halves[0], slot + 1), &subtree(halves[1], slot + 2)},
                         slot);
    }

    const Front& eliminate(State node, std::initializer_list<const Front*> parts,
                           std::size_t slot) {
        if (node % kNodesPerPoll == 0) team_.poll();
        if (slots_.size() <= slot) slots_.resize(slot + 1);
        Front& front = slots_[slot];
        assembly_.begin(front);
        const Ordering::Node& pivots = ordering_.nodes[node];
        for (State i = pivots.first; i < pivots.end; ++i) assembly_.add_pivot(ordering_.states[i]);
        for (const Front* part : parts) assembly_.list_remainder(part->remainder());
        const auto first = own_.entries.begin() + own_.starts[node];
        const auto end = own_.entries.begin() + own_.starts[node + 1];
        for (auto entry = first; entry != end; ++entry) {
            assembly_.row(entry->row);
            assembly_.column(entry->column);
        }
        front.clear_entries();
        for (Index i = 0; i < front.pivots; ++i)
            front.entries[i][i] = matrix_.diagonal[front.rows[i]];
        for (auto entry = first; entry != end; ++entry) {
            front.entries[assembly_.row(entry->row)][assembly_.column(entry->column)] +=
                entry->value;
        }
        for (const Front* part : parts) assembly_.add_remainder(part->remainder());
        assembly_.end();
        front.eliminate(team_);
        factors_.keep(front);
        return front;
    }

  private:
    static constexpr State kNodesPerPoll = 64;

    const BlockMatrix& matrix_;
    const Ordering& ordering_;
    const OwnEntries& own_;
    Factors& factors_;
    Team& team_;
    Assembly assembly_;
    std::deque<Front> slots_;  // a front stays in its slot until its parent has taken it in
};

}  // namespace

std::uint64_t BlockMatrix::hash() const {
    // Equal hashes are only a hint: the matrices are then compared in full.
    constexpr std::uint64_t kFnvPrime = 0x100000001b3;
    std::uint64_t hash = diagonal.size();
    for (std::size_t row = 0; row < diagonal.size(); ++row) {
        std::uint64_t bits;
        std::memcpy(&bits, &diagonal[row], sizeof bits);
        hash = (hash ^ bits ^ std::uint64_t(steps.starts[row + 1])) * kFnvPrime;
    }
    return hash;
}

void Block::factorize(Team& team) {
    const Ordering ordering = dissection_order(matrix_, team);
    const OwnEntries own(matrix_, ordering);
    const State root = static_cast<State>(ordering.nodes.size() - 1);
    const State* const halves = ordering.nodes[root].halves;
    Eliminator rest(matrix_, ordering, own, rest_, team);
    if (halves[0] < 0 || team.size_for(matrix_.steps.size(), kStatesPerThread) < 2) {
        rest.subtree(root, 0);
        return;
    }
    // The fronts are met in the same order as with one thread, so the bits are the same.
    Eliminator first(matrix_, ordering, own, first_half_, team);
    const Front* parts[2];
    team.run(2, [&](int part) { parts[part] = &(part ? rest : first).subtree(halves[part], 1); });
    rest.eliminate(root, {parts[0], parts[1]}, 0);
}

void Block::solve_transposed(double* vector) const {
    first_half_.forward(vector);
    rest_.forward(vector);
    rest_.backward(vector);
    first_half_.backward(vector);
}

void Block::solve(double* vector) const {
    first_half_.forward_transposed(vector);
    rest_.forward_transposed(vector);
    rest_.backward_transposed(vector);
    first_half_.backward_transposed(vector);
}

}  // namespace pyrecover::plant
