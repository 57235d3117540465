#include "ordering.h"

#include <numeric>

namespace pyrecover::plant {
namespace {

// Up to this many states are eliminated as one dense front. Smaller fronts save arithmetic, and
// lose more than that in bookkeeping.
constexpr State kLeafStates = 16;
constexpr State kStatesPerPoll = 2000;

// Taking away any one of these sets cuts every step that crosses a line. Which is the smallest
// depends on the layers: a batch of demand moves only in x1, and a parcel only in x2.
enum Cover { kLowEnds, kHighEnds, kSources, kTargets, kCovers };

class Dissector {
  public:
    Dissector(const BlockMatrix& matrix, Team& team)
        : matrix_(matrix), team_(team), covers_(matrix.steps.size()), region_(covers_.size(), 0) {
        ordering.states.resize(covers_.size());
        std::iota(ordering.states.begin(), ordering.states.end(), 0);
    }

    // Orders the states in [first, end), and returns their node.
    State dissect(State first, State end) {
        if (end - first > kStatesPerPoll) team_.poll();
        Ordering::Node node{first, end, {-1, -1}};
        if (const auto line = end - first > kLeafStates ? middle(first, end) : std::nullopt) {
            const auto begin = ordering.states.begin();
            const int cover = 1 << smallest_cover(first, end, *line);
            const auto pivots = std::partition(
                begin + first, begin + end, [&](State state) { return !(covers_[state] & cover); });
            const auto high = std::partition(begin + first, pivots, [&](State state) {
                return matrix_.stocks[state][line->axis] <= line->last_low;
            });
            node.first = static_cast<State>(pivots - begin);
            node.halves[0] = dissect(first, static_cast<State>(high - begin));
            node.halves[1] = dissect(static_cast<State>(high - begin), node.first);
        }
        ordering.nodes.push_back(node);
        return static_cast<State>(ordering.nodes.size() - 1);
    }

    Ordering ordering;

  private:
    // Runs between the levels `last_low` and `last_low` + 1 of one stock.
    struct Line {
        int axis;
        State last_low;
    };

    // Halves the longer side. There is no line if all the states have the same stocks.
    std::optional<Line> middle(State first, State end) const {
        auto low = matrix_.stocks[ordering.states[first]], high = low;
        for (State i = first; i < end; ++i) {
            for (const int axis : {0, 1}) {
                low[axis] = std::min(low[axis], matrix_.stocks[ordering.states[i]][axis]);
                high[axis] = std::max(high[axis], matrix_.stocks[ordering.states[i]][axis]);
            }
        }
        if (low == high) return std::nullopt;
        const int axis = high[1] - low[1] > high[0] - low[0];
        return Line{axis, low[axis] + (high[axis] - low[axis] - 1) / 2};
    }

    // Marks in `covers_` which covers each state belongs to.
    int smallest_cover(State first, State end, Line line) {
        const auto side = [&](State state) {
            return matrix_.stocks[state][line.axis] - line.last_low;
        };
        ++regions_;
        beside_.clear();
        for (State i = first; i < end; ++i) {
            const State state = ordering.states[i];
            covers_[state] = 0;
            if (side(state) != 0 && side(state) != 1) continue;
            region_[state] = regions_;
            beside_.push_back(state);
        }
        const Graph& steps = matrix_.steps;
        for (const State source : beside_) {
            for (Index i = steps.starts[source]; i < steps.starts[source + 1]; ++i) {
                const State target = steps.targets[i];
                if (region_[target] != regions_ || side(target) == side(source)) continue;
                covers_[source] |= 1 << kSources | 1 << (side(source) ? kHighEnds : kLowEnds);
                covers_[target] |= 1 << kTargets | 1 << (side(target) ? kHighEnds : kLowEnds);
            }
        }
        State sizes[kCovers] = {};
        for (const State state : beside_) {
            for (int cover = 0; cover < kCovers; ++cover)
                sizes[cover] += covers_[state] >> cover & 1;
        }
        return static_cast<int>(std::min_element(sizes, sizes + kCovers) - sizes);
    }

    const BlockMatrix& matrix_;
    Team& team_;
    std::vector<unsigned char> covers_;
    std::vector<State> beside_;  // the states next to the line in hand
    std::vector<State> region_;  // equals `regions_` for those states
    State regions_ = 0;
};

}  // namespace

Ordering dissection_order(const BlockMatrix& matrix, Team& team) {
    Dissector dissector(matrix, team);
    dissector.dissect(0, matrix.steps.size());
    return std::move(dissector.ordering);
}

}  // namespace pyrecover::plant
