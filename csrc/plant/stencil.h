// A plant's equations on a region, with its edges applied. The residual, the smoothing and the
// linear equations all read them from here.
//
// A layer has one equation in all but its outermost rows and columns. So each of its rows is a few
// segments, and within one the states differ only in their holding costs.
#pragma once

#include "layers.h"

namespace pyrecover::plant {

// Items that lie end to end in a vector which no longer grows.
template <class T>
struct List {
    const T *first = nullptr, *last = nullptr;

    const T* begin() const { return first; }
    const T* end() const { return last; }
};

// One transition. It gains chance · (v(target) − v + what spills over the edges).
struct Term {
    double chance;
    Index layer, x1, x2;  // where it leads: the step is cut to the region, unless it is a jump
    bool is_jump;         // whether it is longer than one unit
    bool stays;           // whether its target is the state itself
    bool spills;          // over the right side. Its target is then in the last column.
    Index overshoot;      // then, x1 + this is the number of units that spill
    double above;         // the worth of what spills over the top
    Index offset;         // from the first state of the row to the target of column 0, or to the
    // one target if it spills
};

struct Branch {
    double reward = 0;
    double leaving = 0;  // the chance of the terms that do not stay
    List<Term> terms;
};

// A bracket. If it is left to the rule, it has a `bit`. Otherwise `taken` is what happens.
struct Clause {
    double rate = 0;
    Action bit = 0;
    Branch taken, declined;
};

struct Segment {
    Columns columns;
    bool is_timed;
    Action forced;  // the bits of the decisions that the rule has no say in
    List<Clause> clauses;
    const Clause* at_once;  // null if there is no such choice

    bool acts_at_once(Action action) const { return at_once && action & at_once->bit; }

    // Calls visit(term, rate) for each way in which a state with this action is left.
    template <class Visit>
    void for_each_move(Action action, Visit visit) const {
        for (const Clause& clause :
             acts_at_once(action) ? List<Clause>{at_once, at_once + 1} : clauses) {
            const bool is_taken = !clause.bit || action & clause.bit;
            for (const Term& term : (is_taken ? clause.taken : clause.declined).terms) {
                const double rate = clause.rate * term.chance;
                if (!term.stays && rate != 0) visit(term, rate);
            }
        }
    }
};

class Stencils {
  public:
    Stencils(const Plant& plant, const Region& region);
    Stencils(const Stencils&) = delete;

    // The segments of one row, from left to right.
    List<Segment> row(Index layer, Index x2) const {
        return rows_[layer * kRowKinds + (x2 == 0 ? 0 : x2 + 1 < region_.height ? 1 : 2)];
    }

    // Segments are numbered from zero, for tables kept beside them.
    Index count() const { return segments_.size(); }
    Index number(const Segment& segment) const { return &segment - segments_.data(); }

  private:
    static constexpr Index kRowKinds = 3;  // the bottom row, those between, and the top row

    struct Site {
        Index layer, x1, x2;
    };

    void add_segment(const Layer& layer, Site site, Index end);
    Branch branch(const Option& option, Site site);

    const Region region_;
    std::vector<Term> terms_;
    std::vector<Clause> clauses_;
    std::vector<Segment> segments_;
    std::vector<List<Segment>> rows_;
};

}  // namespace pyrecover::plant
