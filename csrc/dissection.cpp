#include "dissection.h"

#include <new>

#include "vector/kernels.h"

namespace pyrecover {
namespace {

constexpr Index kLeafStates = 12;
constexpr Index kFactorStatesPerThread = 1500;
constexpr Index kPivotsPerPoll = 64;

// Four partial sums, in a fixed order.
double dot(const double* a, const double* b, Index count) {
    double sums[4] = {};
    Index i = 0;
    for (; i + 4 <= count; i += 4) {
        for (Index k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
    }
    for (; i < count; ++i) sums[0] += a[i] * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

}  // namespace

Dissection::State Dissection::Listing::add(State state) {
    if (place[state] < 0) {
        place[state] = static_cast<State>(states.size());
        states.push_back(state);
    }
    return place[state];
}

void Dissection::Listing::clear() {
    for (const State state : states) place[state] = -1;
    states.clear();
}

void Dissection::start(const SparseMatrix& matrix) {
    fronts_.clear();
    states_.clear();
    entries_.clear();
    pending_.clear();
    forks_used_ = 0;
    for (Listing* listing : {&rows_, &columns_}) {
        listing->states.clear();
        listing->place.assign(matrix.equations.size(), -1);
    }
}

void Dissection::factorize(const SparseMatrix& matrix, Team& team) {
    const Index width = matrix.equations.width, height = matrix.equations.height;
    if (width * height > std::numeric_limits<State>::max()) throw std::bad_alloc();
    start(matrix);
    const int threads = team.size_for(width * height, kFactorStatesPerThread);
    const Remainder rest = dissect(matrix, {0, width - 1, 0, height}, threads, team);
    eliminate(matrix, {0, width, 0, height}, {width - 1, width, 0, height}, {rest},
              matrix.last_column, team);
}

Dissection::Remainder Dissection::dissect(const SparseMatrix& matrix, Rectangle region, int threads,
                                          Team& team) {
    if (region.area() <= kLeafStates) return eliminate(matrix, region, region, {}, nullptr, team);

    Rectangle halves[2] = {region, region}, cut = region;
    if (region.right - region.left >= region.top - region.bottom) {
        halves[0].right = cut.left = (region.left + region.right) / 2;
        halves[1].left = cut.right = cut.left + 1;
    } else {
        halves[0].top = cut.bottom = (region.bottom + region.top) / 2;
        halves[1].bottom = cut.top = cut.bottom + 1;
    }
    Remainder parts[2];
    if (threads > 1) {
        // A fork always takes the first half, so `forward` meets the fronts in the same order
        // for any number of threads.
        if (forks_used_ == forks_.size()) forks_.push_back(std::make_unique<Dissection>());
        Dissection& fork = *forks_[forks_used_++];
        team.run(2, [&](int part) {
            if (part == 0) {
                parts[1] = dissect(matrix, halves[1], threads - threads / 2, team);
            } else {
                fork.start(matrix);
                parts[0] = fork.dissect(matrix, halves[0], threads / 2, team);
            }
        });
    } else {
        for (int half = 0; half < 2; ++half) parts[half] = dissect(matrix, halves[half], 1, team);
    }
    return eliminate(matrix, region, cut, {parts[0], parts[1]}, nullptr, team);
}

Dissection::Remainder Dissection::eliminate(const SparseMatrix& matrix, Rectangle region,
                                            Rectangle pivots,
                                            std::initializer_list<Remainder> parts,
                                            const double* dense, Team& team) {
    const auto& equations = matrix.equations;
    const Rectangle whole{0, equations.width, 0, equations.height};
    const auto state_at = [&](Index x1, Index x2) { return State(x2 * equations.width + x1); };
    for (Index x2 = pivots.bottom; x2 < pivots.top; ++x2) {
        for (Index x1 = pivots.left; x1 < pivots.right; ++x1) {
            rows_.add(state_at(x1, x2));
            columns_.add(state_at(x1, x2));
        }
    }
    for (const Remainder& part : parts) {
        const Front& front = part.front;
        const State* const listed = part.owner->states_.data() + front.states;
        for (Index i = front.pivots; i < front.rows; ++i) rows_.add(listed[i]);
        for (Index j = front.pivots; j < front.columns; ++j) columns_.add(listed[front.rows + j]);
    }

    // An entry of the matrix goes to the front that eliminates the first of its two states.
    own_entries_.clear();
    State pivot = 0;
    for (Index x2 = pivots.bottom; x2 < pivots.top; ++x2) {
        for (Index x1 = pivots.left; x1 < pivots.right; ++x1, ++pivot) {
            const Equation& own = *equations.row(x2)[x1];
            own_entries_.push_back({pivot, pivot, matrix.leak + own.outflow});
#pragma GCC unroll 9
            for (int k = 0; k < 9; ++k) {
                const Index y1 = x1 + k % 3 - 1, y2 = x2 + k / 3 - 1;
                const double outward = own.weight[k / 3][k % 3];
                const bool outside = !region.contains(y1, y2);
                if (outside ? !whole.contains(y1, y2) : !pivots.contains(y1, y2)) continue;
                const State other = state_at(y1, y2);
                if (outward != 0) own_entries_.push_back({pivot, columns_.add(other), -outward});
                const double inward =
                    outside ? equations.data[other]->weight[2 - k / 3][2 - k % 3] : 0;
                if (inward != 0) own_entries_.push_back({rows_.add(other), pivot, -inward});
            }
        }
    }

    const Index count = pivots.area(), rows = rows_.states.size();
    front_.reset(rows + kPanel, columns_.states.size());
    double* const entries = front_.row(0);
    const Index stride = front_.stride();
    for (Index i = 0; dense && i < count; ++i) std::copy_n(dense + i * count, count, front_.row(i));
    for (const Entry& entry : own_entries_)
        entries[entry.row * stride + entry.column] += entry.value;
    Index still_pending = pending_.size();
    for (const Remainder& part : parts) {
        add_remainder(part);
        if (part.owner == this) still_pending = std::min(still_pending, part.entries);
    }
    pending_.resize(still_pending);

    for (Index first = 0; first < count; first += kPivotsPerPoll) {
        if (region.area() > 16 * kLeafStates) team.poll();
        kernels().eliminate(entries, rows, stride, first, std::min(count, first + kPivotsPerPoll),
                            front_.row(rows));
    }
    return keep_front(count);
}

void Dissection::add_remainder(const Remainder& part) {
    const Front& front = part.front;
    const State* const listed = part.owner->states_.data() + front.states;
    places_.clear();
    for (Index j = front.pivots; j < front.columns; ++j) {
        places_.push_back(columns_.place[listed[front.rows + j]]);
    }
    const double* entry = part.owner->pending_.data() + part.entries;
    for (Index i = front.pivots; i < front.rows; ++i) {
        double* const row = front_.row(rows_.place[listed[i]]);
#pragma GCC unroll 4
        for (const State place : places_) row[place] += *entry++;
    }
}

Dissection::Remainder Dissection::keep_front(Index pivots) {
    const Front front{pivots, Index(rows_.states.size()), Index(columns_.states.size()),
                      Index(states_.size()), Index(entries_.size())};
    const Remainder remainder{this, front, Index(pending_.size())};
    fronts_.push_back(front);
    for (Index i = 0; i < front.rows; ++i) {
        const double* const row = front_.row(i);
        const Index kept = i < pivots ? front.columns : pivots;
        entries_.insert(entries_.end(), row, row + kept);
        pending_.insert(pending_.end(), row + kept, row + front.columns);
    }
    for (Listing* listing : {&rows_, &columns_}) {
        states_.insert(states_.end(), listing->states.begin(), listing->states.end());
        listing->clear();
    }
    return remainder;
}

void Dissection::solve(double* vector) const {
    std::vector<double> gathered;
    forward(vector, gathered);
    backward(vector, gathered);
}

void Dissection::forward(double* vector, std::vector<double>& gathered) const {
    for (std::size_t fork = 0; fork < forks_used_; ++fork) forks_[fork]->forward(vector, gathered);
    for (const Front& front : fronts_) {
        const State* const rows = states_.data() + front.states;
        const double* entry = entries_.data() + front.entries;
        gathered.resize(std::max<Index>(gathered.size(), front.pivots));
        for (Index i = 0; i < front.pivots; ++i, entry += front.columns) {
            gathered[i] = vector[rows[i]] -= dot(entry, gathered.data(), i);
        }
        for (Index i = front.pivots; i < front.rows; ++i, entry += front.pivots) {
            vector[rows[i]] -= dot(entry, gathered.data(), front.pivots);
        }
    }
}

void Dissection::backward(double* vector, std::vector<double>& gathered) const {
    for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) {
        const State* const columns = states_.data() + front->states + front->rows;
        gathered.resize(std::max<Index>(gathered.size(), front->columns));
        for (Index j = 0; j < front->columns; ++j) gathered[j] = vector[columns[j]];
        for (Index i = front->pivots - 1; i >= 0; --i) {
            const double* const row = entries_.data() + front->entries + i * front->columns;
            const double known = dot(row + i + 1, gathered.data() + i + 1, front->columns - i - 1);
            vector[columns[i]] = gathered[i] = (gathered[i] - known) * row[i];
        }
    }
    for (std::size_t fork = 0; fork < forks_used_; ++fork) forks_[fork]->backward(vector, gathered);
}

}  // namespace pyrecover
