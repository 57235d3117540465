// The vector kernels of plant/residual.h, which chooses each state's actions and finds its
// residual, and of plant/smoothing.h.
//
// The including file chooses the width of a vector. The *lead* of a decision is how much more a yes
// is worth than a no. Every sum carries the sum of its terms' sizes, so that the bounds on the gain
// can allow for rounding.
#pragma once

#include "../plant/residual.h"
#include "../plant/smoothing.h"
#include "lanes.h"

namespace pyrecover {
namespace {

// Each term of a residual passes through fewer than 32 roundings, of half an epsilon each.
constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A sum, and the sum of its terms' sizes, which bounds its rounding.
struct Sum {
    Vector value, size;
};

// kLanes neighbouring states. With kIsSingle it is one state, which all lanes hold.
template <bool kIsSingle>
class Chunk {
  public:
    PYRECOVER_LOOP Chunk(plant::RowTask& task, Index x1) : task_(task), x1_(x1) {
        for (Index lane = 0; lane < kLanes; ++lane) x1s_[lane] = kIsSingle ? 0 : double(lane);
        x1s_ += double(x1);
        here_ = read(task.values);
    }

    PYRECOVER_LOOP void improve(const plant::Segment& segment) {
        const plant::Plant& plant = task_.plant;
        const Vector zero = {};
        Sum chosen{zero, zero};
        if (segment.is_timed) {
            const Vector holding = plant.holding_cost[0] * x1s_ + plant.holding_cost[1] * task_.x2;
            const Vector interest = plant.alpha * here_;
            chosen = {-holding - interest, holding + magnitude(interest)};
        }
        Vector regret = zero;  // how much more than the chosen actions the best could give
        Bits action = Bits{} + segment.forced;
        for (const plant::Clause& clause : segment.clauses) {
            Sum made = measure(clause.taken);
            if (clause.bit) {
                const Sum taken = made, declined = measure(clause.declined);
                const Vector lead = taken.value - declined.value,
                             threshold = threshold_for(clause, lead);
                made = {if_greater(lead, threshold, taken.value, declined.value),
                        if_greater(lead, threshold, taken.size, declined.size)};
                const Vector other =
                    if_greater(lead, threshold, declined.value, taken.value) +
                    kRounding * if_greater(lead, threshold, declined.size, taken.size);
                regret += clause.rate * larger(other - made.value, zero);
                action = if_greater(lead, threshold, action | clause.bit, action);
            }
            chosen.value += clause.rate * made.value;
            chosen.size += clause.rate * made.size;
        }

        const Vector rounding = kRounding * chosen.size;
        Vector residual = chosen.value - (segment.is_timed ? task_.gain : 0);
        Vector low = chosen.value - rounding, high = chosen.value + regret + rounding;
        Vector total = high, instant_low = zero;
        // Each choice is set against the best before it, so the last one that says yes acts.
        const bool marks_all_best =
            segment.at_once.size() > 1 && task_.choosing == plant::Choosing::kAfresh;
        const Vector best = marks_all_best ? best_of(segment.at_once, residual) : residual;
        for (const plant::Clause& choice : segment.at_once) {
            const Sum taken = measure(choice.taken);
            const Vector acting = choice.rate * taken.value;
            const Vector slack = kRounding * choice.rate * taken.size;
            Vector lead = (acting - residual) / choice.rate;
            if (marks_all_best) {
                const Vector shortfall = (best - acting) / choice.rate;
                lead = if_greater(shortfall, tie(), -shortfall, lead);
            }
            const Vector threshold = threshold_for(choice, lead);
            include(false, zero, acting + slack);
            action = if_greater(lead, threshold, action | choice.bit, action);
            residual = if_greater(lead, threshold, acting, residual);
            instant_low = if_greater(lead, threshold, acting - slack, instant_low);
            low = if_greater(lead, threshold, splat(kInfinity), low);
            total += acting + slack;
        }
        if (segment.at_once.size()) include(false, instant_low, zero);
        include(segment.is_timed, low, high);
        store(task_.total, load(task_.total) + total);
        write(task_.residuals, residual);
        if (kIsSingle) {
            task_.actions[x1_] = static_cast<Action>(action[0]);
        } else {
            store_actions(task_.actions + x1_, action);
        }
    }

  private:
    PYRECOVER_LOOP Vector read(const double* row) const {
        return kIsSingle ? splat(row[x1_]) : load(row + x1_);
    }
    PYRECOVER_LOOP void write(double* row, Vector vector) const {
        if (kIsSingle) {
            row[x1_] = vector[0];
        } else {
            store(row + x1_, vector);
        }
    }

    // What a branch gains over staying put.
    PYRECOVER_LOOP Sum measure(const plant::Branch& branch) const {
        Sum sum{splat(branch.reward), splat(std::abs(branch.reward))};
        for (const plant::Term& term : branch.terms) {
            const double* const target = task_.values + term.offset;
            Vector spill = splat(term.above);
            if (term.spills) spill += task_.region.right * (x1s_ + double(term.overshoot));
            const Vector difference = (term.spills ? splat(*target) : read(target)) - here_;
            sum.value += term.chance * (difference + spill);
            sum.size += term.chance * (magnitude(difference) + magnitude(spill));
        }
        return sum;
    }

    // The largest residual of waiting, and of any choice.
    PYRECOVER_LOOP Vector best_of(plant::List<plant::Clause> choices, Vector waiting) const {
        for (const plant::Clause& choice : choices) {
            waiting = larger(waiting, choice.rate * measure(choice.taken).value);
        }
        return waiting;
    }

    // Values that differ by no more than this count as equal.
    PYRECOVER_LOOP Vector tie() const { return task_.plant.tie + kValueNoise * magnitude(here_); }

    // The lead that a yes has to exceed. It also records the least lead, if that is wanted.
    PYRECOVER_LOOP Vector threshold_for(const plant::Clause& clause, Vector lead) const {
        Vector margin = tie();
        if (task_.leads) {
            Vector size = magnitude(lead);
            if (task_.plant.gives_up_stock) size = if_greater(size, margin, size, splat(kInfinity));
            write(task_.leads, smaller(read(task_.leads), size));
        }
        if (task_.choosing == plant::Choosing::kAfresh) return clause.wins_ties ? -margin : margin;
        if (task_.choosing == plant::Choosing::kNever) margin = splat(kInfinity);
        const Bits before =
            kIsSingle ? Bits{} + task_.before[x1_] : load_actions(task_.before + x1_);
        return if_set(before, clause.bit, -margin, margin);
    }

    PYRECOVER_LOOP void include(bool is_timed, Vector low, Vector high) const {
        store(task_.low[is_timed], smaller(load(task_.low[is_timed]), low));
        store(task_.high[is_timed], larger(load(task_.high[is_timed]), high));
    }

    plant::RowTask& task_;
    const Index x1_;
    Vector x1s_ = {}, here_;
};

PYRECOVER_LOOP void improve_segment(const plant::Segment& segment, plant::RowTask& task) {
    const auto [first, end] = segment.columns;
    if (end - first < kLanes) {
        for (Index x1 = first; x1 < end; ++x1) Chunk<true>(task, x1).improve(segment);
        return;
    }
    // The last chunk overlaps the one before it, and finds the same there.
    for (Index x1 = first; x1 < end; x1 += kLanes) {
        Chunk<false>(task, std::min(x1, end - kLanes)).improve(segment);
    }
}

// What a branch gains over staying put, in the rows of a diagonal from `x2` on.
PYRECOVER_LOOP inline Vector gain_of(const plant::Branch& branch, const plant::DiagonalTask& task,
                                     Index x2, Vector x1s, Vector here) {
    Vector gained = splat(branch.reward);
    for (const plant::Term& term : branch.terms) {
        Vector there = {};
        if (term.spills) {  // The last column lies on another diagonal in each row.
            for (Index lane = 0; lane < kLanes; ++lane) {
                const Index last = task.region.width - 1, x1 = task.diagonal - 2 * (x2 + lane);
                const Index shift = last - std::max<Index>(x1, 0) + 2 * term.x2;
                there[lane] = task.at(term.layer, shift)[x2 + lane + term.x2];
            }
            there += task.region.right * (x1s + double(term.overshoot));
        } else {
            there = load(task.at(term.layer, term.x1 + 2 * term.x2) + x2 + term.x2);
        }
        gained += term.chance * (there + (term.above - here));
    }
    return gained;
}

// Raises each value until the state's best actions have no residual. None is lowered: the best
// actions are judged by the old value, and if that is too high they can be far from the best.
PYRECOVER_LOOP void relax_segment(const plant::Segment& segment, const plant::DiagonalTask& task,
                                  Index layer, Columns rows) {
    const plant::Plant& plant = task.plant;
    Vector x2s = {};
    for (Index lane = 0; lane < kLanes; ++lane) x2s[lane] = double(lane);
    x2s += double(rows.first);
    for (Index x2 = rows.first; x2 < rows.end; x2 += kLanes, x2s += double(kLanes)) {
        double* const values = task.at(layer, 0) + x2;
        const Vector here = load(values), x1s = double(task.diagonal) - 2.0 * x2s, zero = {};
        Vector outflow = zero, residual = zero;
        if (segment.is_timed) {
            outflow += plant.alpha;
            residual = -(task.gain + plant.holding_cost[0] * x1s + plant.holding_cost[1] * x2s) -
                       plant.alpha * here;
        }
        for (const plant::Clause& clause : segment.clauses) {
            Vector best = gain_of(clause.taken, task, x2, x1s, here);
            Vector leaving = splat(clause.taken.leaving);
            if (clause.bit) {
                const Vector declined = gain_of(clause.declined, task, x2, x1s, here);
                leaving = if_greater(best, declined, leaving, splat(clause.declined.leaving));
                best = larger(best, declined);
            }
            residual += clause.rate * best;
            outflow += clause.rate * leaving;
        }
        Vector change = if_greater(outflow, zero, larger(residual / outflow, zero), zero);
        for (const plant::Clause& choice : segment.at_once) {
            change = larger(change, gain_of(choice.taken, task, x2, x1s, here));
        }
        store(values, if_greater(splat(double(rows.end)), x2s, here + change, here));
    }
}

}  // namespace
}  // namespace pyrecover
