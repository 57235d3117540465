#include "dissection.h"

#include <new>

namespace pyrecover {
namespace {

constexpr Index kLeafStates = 20;      // a region this small is one front: cutting it gains nothing
constexpr Index kStatesPerFork = 750;  // the least that repays starting a thread
constexpr Index kStatesPerPoll = 2000;
constexpr Index kEntriesPerState = 17;  // its diagonal, and to and from eight neighbours

// The place of `state` in `list`, to which it is added if new.
inline State listed(State state, std::vector<State>& list, std::vector<State>& place_of) {
    if (place_of[state] < 0) {
        place_of[state] = static_cast<State>(list.size());
        list.push_back(state);
    }
    return place_of[state];
}

}  // namespace

void Dissection::start(const SparseMatrix& matrix, Team& team) {
    matrix_ = &matrix;
    team_ = &team;
    factors_.clear();
    forks_used_ = 0;
    row_of_.assign(matrix.equations.size(), -1);
    column_of_ = row_of_;
}

void Dissection::factorize(const SparseMatrix& matrix, Team& team) {
    const auto& equations = matrix.equations;
    if (equations.size() > std::numeric_limits<State>::max()) throw std::bad_alloc();
    start(matrix, team);
    dissect({0, equations.width, 0, equations.height}, 0,
            team.size_for(equations.size(), kStatesPerFork));
}

// Uses the slots from `slot` on, and leaves the region's front in that one.
const Front& Dissection::dissect(Rectangle region, std::size_t slot, int threads) {
    const Seam* seam = nullptr;
    for (const Seam& candidate : matrix_->seams) {
        if (region.contains(candidate.columns.first, 0)) seam = &candidate;
    }
    if (!seam && region.area() <= kLeafStates) return eliminate(region, region, nullptr, {}, slot);
    if (region.area() > kStatesPerPoll) team_->poll();

    Rectangle halves[2] = {region, region}, cut = region;
    if (seam || region.right - region.left >= region.top - region.bottom) {
        halves[0].right = cut.left = seam ? seam->columns.first : (region.left + region.right) / 2;
        halves[1].left = cut.right = seam ? seam->columns.end : cut.left + 1;
    } else {
        halves[0].top = cut.bottom = (region.bottom + region.top) / 2;
        halves[1].bottom = cut.top = cut.bottom + 1;
    }
    const Front* parts[2];
    if (threads > 1 && std::min(halves[0].area(), halves[1].area()) > kStatesPerFork / 2) {
        // A fork always takes the first half, so `forward` meets the fronts in the same order
        // for any number of threads.
        if (forks_used_ == forks_.size()) forks_.push_back(std::make_unique<Dissection>());
        Dissection& fork = *forks_[forks_used_++];
        team_->run(2, [&](int part) {
            if (part == 0) {
                parts[1] = &dissect(halves[1], slot + 1, threads - threads / 2);
            } else {
                fork.start(*matrix_, *team_);
                parts[0] = &fork.dissect(halves[0], 0, threads / 2);
            }
        });
    } else {
        parts[0] = &dissect(halves[0], slot + 1, threads);
        parts[1] = &dissect(halves[1], slot + 2, 1);
    }
    return eliminate(region, cut, seam, {parts[0], parts[1]}, slot);
}

// An entry of the matrix belongs to the front that eliminates the first of its two states.
void Dissection::list_own_entries(Front& front, Rectangle region, Rectangle pivots, bool is_seam) {
    const auto equations = matrix_->equations;
    const Rectangle whole{0, equations.width, 0, equations.height};
    own_entries_.resize(
        std::max<std::size_t>(own_entries_.size(), kEntriesPerState * front.pivots));
    Entry* entry = own_entries_.data();
    State pivot = 0;
    for (Index x2 = pivots.bottom; x2 < pivots.top; ++x2) {
        for (Index x1 = pivots.left; x1 < pivots.right; ++x1, ++pivot) {
            const Equation& own = *equations.row(x2)[x1];
            *entry++ = {pivot, pivot, matrix_->leak + own.outflow};
#pragma GCC unroll 9
            for (int k = 0; k < 9; ++k) {
                const Index y1 = x1 + k % 3 - 1, y2 = x2 + k / 3 - 1;
                const bool outside = !region.contains(y1, y2);
                if (outside ? !whole.contains(y1, y2) : !pivots.contains(y1, y2)) continue;
                if (is_seam && !outside && y1 != x1) continue;
                const State other = static_cast<State>(y2 * equations.width + y1);
                if (const double outward = own.weight[k / 3][k % 3]; outward != 0) {
                    *entry++ = {pivot, listed(other, front.columns, column_of_), -outward};
                }
                if (!outside) continue;
                if (const double inward = equations.data[other]->weight[2 - k / 3][2 - k % 3];
                    inward != 0) {
                    *entry++ = {listed(other, front.rows, row_of_), pivot, -inward};
                }
            }
        }
    }
    own_entry_count_ = entry - own_entries_.data();
}

const Front& Dissection::eliminate(Rectangle region, Rectangle pivots, const Seam* seam,
                                   std::initializer_list<const Front*> parts, std::size_t slot) {
    if (slots_.size() <= slot) slots_.resize(slot + 1);
    Front& front = slots_[slot];
    front.pivots = pivots.area();
    front.rows.clear();
    front.columns.clear();
    for (Index x2 = pivots.bottom; x2 < pivots.top; ++x2) {
        for (Index x1 = pivots.left; x1 < pivots.right; ++x1) {
            const State state = static_cast<State>(x2 * matrix_->equations.width + x1);
            listed(state, front.rows, row_of_);
            listed(state, front.columns, column_of_);
        }
    }
    for (const Front* part : parts) {
        for (auto state = part->rows.begin() + part->pivots; state != part->rows.end(); ++state) {
            listed(*state, front.rows, row_of_);
        }
        for (auto state = part->columns.begin() + part->pivots; state != part->columns.end();
             ++state) {
            listed(*state, front.columns, column_of_);
        }
    }
    list_own_entries(front, region, pivots, seam);

    front.clear_entries();
    for (Index i = 0; seam && i < front.pivots; ++i) {
        std::copy_n(seam->entries.data() + i * front.pivots, front.pivots, front.entries[i]);
    }
    for (Index i = 0; i < own_entry_count_; ++i) {
        front.entries[own_entries_[i].row][own_entries_[i].column] += own_entries_[i].value;
    }
    for (const Front* part : parts) add_remainder(*part, front);
    for (const State state : front.rows) row_of_[state] = -1;
    for (const State state : front.columns) column_of_[state] = -1;

    front.eliminate(*team_);
    factors_.keep(front);
    return front;
}

// Adds the last block of a child's front to its parent's.
void Dissection::add_remainder(const Front& part, Front& front) {
    places_.assign(part.columns.begin() + part.pivots, part.columns.end());
    for (State& place : places_) place = column_of_[place];
    for (Index i = part.pivots; i < Index(part.rows.size()); ++i) {
        const double* entry = part.entries[i] + part.pivots;
        double* const row = front.entries[row_of_[part.rows[i]]];
#pragma GCC unroll 4
        for (const State place : places_) row[place] += *entry++;
    }
}

void Dissection::solve(double* vector) const {
    forward(vector);
    backward(vector);
}

void Dissection::forward(double* vector) const {
    for (std::size_t fork = 0; fork < forks_used_; ++fork) forks_[fork]->forward(vector);
    factors_.forward(vector);
}

void Dissection::backward(double* vector) const {
    factors_.backward(vector);
    for (std::size_t fork = 0; fork < forks_used_; ++fork) forks_[fork]->backward(vector);
}

}  // namespace pyrecover
