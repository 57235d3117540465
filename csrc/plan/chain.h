// One period of a forecast as a uniformized Markov chain on a box of states.
//
// Each event has a Poisson clock, and a tick is a ring of any clock. planning/chain.py makes the
// chain from the events, and docs/forecast.md has the method. Arrays are indexed [stage, x2, x1].
//
// A side of the box that is not a limit of the model is treated in one of two ways:
// - In the restricted model, which gives the policy, a return at the top is disposed of, and a unit
//   that overflows the right side fetches a low price.
// - In the relaxed model, which gives the upper bound, units are both sold and bought at each side.
#pragma once

#include <array>
#include <vector>

#include "../vector/kernels.h"

namespace pyrecover::plan {

struct Outcome {
    double chance;
    Index x1, x2;  // the step: −1 at least, and 1 at most in x2
};

// One clock in one stage.
struct Clock {
    double rate;
    std::vector<Outcome> outcomes;
    Index stage;               // the stage that they lead to
    double reward, declined;   // for a unit that goes through, and for one that does not
    Index needs_x1, needs_x2;  // the least stocks for that: 0 or 1
    Action bit;                // the decision that it waits for, or 0 if it needs none
    double batch;              // mean units in a row, for a clock that takes x1 or adds x2

    double follow_chance() const { return 1 - 1 / batch; }
    bool takes_x1() const { return needs_x1 > 0; }
    bool adds_x2() const { return outcomes[0].x2 > 0; }
    Index rise_x1() const {
        Index most = 0;
        for (const Outcome& outcome : outcomes) most = std::max(most, outcome.x1);
        return most;
    }
};

struct Stage {
    std::vector<Clock> clocks;
    Action forced;      // the decisions that always say yes here
    Index scrap_needs;  // the least x2 at which a return can be scrapped
    Index ordered;      // the later stage that an order leads to at once, or 0 for none
    double order_reward;
};

constexpr Action kOrderBit = 8, kScrapBit = 16, kClearBit = 32;

// Values are net of what the stocks would fetch, so scrapping and clearing have no reward here.
struct Chain {
    std::vector<Stage> stages;
    Index width, height;
    std::array<bool, 2> is_limit;  // whether each side of the box is a limit of the model
    bool is_relaxed;
    // A full shelf holds up a step. So if a shelf limit lies past the box, the relaxed model may
    // choose to hold up a step that would overflow.
    bool may_hold_up;
    std::array<double, 2> holding_cost;
    double alpha;
    bool can_scrap;
    double tie;  // a step that gains no more than this is not taken

    bool trades_at(int side) const { return is_relaxed && !is_limit[side]; }
    Index layers() const { return static_cast<Index>(stages.size()); }
    Index states() const { return layers() * width * height; }
    Index index(Index stage, Index x2) const { return (stage * height + x2) * width; }
};

// Whether every step stays on the grid and has a form that the sweeps know.
inline bool is_well_formed(const Chain& chain) {
    const auto is_known = [&](const Clock& clock, Index stage) {
        if (clock.outcomes.empty() || clock.outcomes.size() > 2) return false;
        if (clock.stage < 0 || clock.stage >= chain.layers() || clock.batch < 1) return false;
        const Outcome first = clock.outcomes[0];
        const bool is_single = clock.outcomes.size() == 1;
        const bool stays = is_single && clock.stage == stage;
        if (clock.takes_x1()) return stays && first.x1 == -1 && first.x2 == 0 && !clock.bit;
        if (clock.adds_x2()) return stays && first.x1 == 0 && first.x2 == 1 && clock.bit;
        for (const Outcome& outcome : clock.outcomes) {
            const bool is_lot = outcome.x1 > 1;
            if (outcome.x1 < 0 || outcome.x2 > 0 || (is_lot && (!is_single || outcome.x2))) {
                return false;
            }
            if (outcome.x2 < -std::min<Index>(clock.needs_x2, 1)) return false;
        }
        return clock.batch == 1;
    };
    for (Index at = 0; at < chain.layers(); ++at) {
        const Stage& stage = chain.stages[at];
        Index optional = 0;
        for (const Clock& clock : stage.clocks) {
            if (!is_known(clock, at)) return false;
            optional += clock.bit != 0;
        }
        const bool leads_on =
            !stage.ordered || (at < stage.ordered && stage.ordered < chain.layers());
        const bool fits = Index(stage.clocks.size()) <= kMostClocks && optional <= kMostChoices;
        if (!leads_on || !fits || stage.scrap_needs < 1) return false;
    }
    return chain.width > 0 && chain.height > 0 && chain.layers() > 0;
}

// Whether a clock of this kind comes in batches.
inline bool has_batches(const Chain& chain, bool (Clock::*is_of_kind)() const) {
    for (const Stage& stage : chain.stages) {
        for (const Clock& clock : stage.clocks) {
            if (clock.batch > 1 && (clock.*is_of_kind)()) return true;
        }
    }
    return false;
}

inline Index whole_blocks(Index count) {
    return (count + kMostLanes - 1) / kMostLanes * kMostLanes;
}

// Rows of whole blocks of kMostLanes states, with a spare block on either side. So a loop needs no
// remainder, and may read its neighbours.
template <class T>
class PaddedRows {
  public:
    PaddedRows(Index layers, Index height, Index width)
        : height_(height),
          stride_(whole_blocks(width) + 2 * kMostLanes),
          data_(layers * height * stride_ + kAlignment) {
        const auto address = reinterpret_cast<std::uintptr_t>(data_.data());
        first_ = static_cast<Index>((kAlignment - address % kAlignment) / sizeof(T)) + kMostLanes;
    }
    T* row(Index layer, Index x2) {
        return data_.data() + first_ + (layer * height_ + x2) * stride_;
    }

  private:
    static constexpr Index kAlignment = 64;  // bytes in a cache line
    Index height_, stride_, first_;
    std::vector<T> data_;
};

}  // namespace pyrecover::plan
