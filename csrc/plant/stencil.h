// A plant's equations on a box, with its boundary applied. The residual, the smoothing and the
// linear equations all read them from here.
//
// A layer has the same equation in all but its outermost rows and columns. So each row is a few
// *segments*, within which the states differ only in their holding costs. A bracket becomes a
// `Clause`, an option a `Branch`, and a transition a `Term`. A unit that would pass a side of the
// box *spills*: it leaves the model, for the worth that the boundary gives it.
#pragma once

#include "layers.h"

namespace pyrecover::plant {

// Items that lie end to end in a vector which no longer grows.
template <class T>
struct List {
    const T *first = nullptr, *last = nullptr;

    const T* begin() const { return first; }
    const T* end() const { return last; }
    Index size() const { return last - first; }
};

// One transition. It gains chance · (v(target) − v + what spills over the edges).
struct Term {
    double chance;
    Index layer, x1, x2;  // where it leads: the step is cut to the region, unless it is a jump
    bool is_deferred;     // as in its transition
    bool stays;           // whether its target is the state itself
    bool spills;          // over the right side. Its target is then in the last column.
    Index overshoot;      // then, x1 + this is the number of units that spill
    bool tops;            // whether it spills over the top
    double above;         // the worth of what spills over the top
    // From the first state of the row to the target of column 0, or to the one target of a spill.
    Index offset;
};

// An option, as it applies to one segment.
struct Branch {
    double reward = 0;
    double leaving = 0;  // the chance of the terms that do not stay
    List<Term> terms;
    Index option = 0;  // its number
};

// A bracket. If it is left to the policy, it has a `bit`. Otherwise `taken` is what happens.
struct Clause {
    double rate = 0;
    Action bit = 0;
    Branch taken, declined;
    bool wins_ties = false;
};

// Neighbouring states of one row that share an equation.
struct Segment {
    Columns columns;
    bool is_timed;
    Action forced;  // the bits of the decisions that are not left to the policy
    List<Clause> clauses;
    List<Clause> at_once;  // the choices that are open in these states

    // The choice that acts at once under `action`. Null if the state waits for its clauses.
    const Clause* acting(Action action) const {
        for (const Clause* choice = at_once.last; choice != at_once.first;) {
            if (action & (--choice)->bit) return choice;
        }
        return nullptr;
    }

    // Calls visit(branch, rate) for all that can happen in a state with this action.
    template <class Visit>
    void for_each_branch(Action action, Visit visit) const {
        const Clause* const choice = acting(action);
        for (const Clause& clause : choice ? List<Clause>{choice, choice + 1} : clauses) {
            visit(!clause.bit || action & clause.bit ? clause.taken : clause.declined, clause.rate);
        }
    }

    // Calls visit(term, rate) for each way in which such a state is left.
    template <class Visit>
    void for_each_move(Action action, Visit visit) const {
        for_each_branch(action, [&](const Branch& branch, double rate) {
            for (const Term& term : branch.terms) {
                if (!term.stays && rate * term.chance != 0) visit(term, rate * term.chance);
            }
        });
    }
};

class Stencils {
  public:
    Stencils(const Plant& plant, const Region& region);
    Stencils(const Stencils&) = delete;

    // The segments of one row, from left to right.
    List<Segment> row(Index layer, Index x2) const {
        const Index kind = x2 < low_rows_ ? x2 : low_rows_ + (x2 + 1 == region_.height);
        return rows_[layer * row_kinds() + kind];
    }

    // The first row above `x2` that has other segments.
    Index end_of_like_rows(Index x2) const {
        return x2 < low_rows_ ? x2 + 1 : std::max(x2 + 1, region_.height - 1);
    }

    // Segments are numbered from zero, for tables kept beside them.
    Index count() const { return segments_.size(); }
    Index number(const Segment& segment) const { return &segment - segments_.data(); }

  private:
    // Each low row is a kind of its own. So are the top row, and all the rows between.
    Index row_kinds() const { return low_rows_ + 2; }

    struct Site {
        Index layer, x1, x2;
    };

    void add_segment(const Layer& layer, Site site, Index end);
    Branch branch(const Option& option, Site site);

    const Region region_;
    Index low_rows_ = 1;  // the rows in which some bracket lacks the returns that it needs
    std::vector<Term> terms_;
    std::vector<Clause> clauses_;
    std::vector<Segment> segments_;
    std::vector<List<Segment>> rows_;
};

}  // namespace pyrecover::plant
