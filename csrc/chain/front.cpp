#include "front.h"

namespace pyrecover::chain {
namespace {

// Pivots are removed, and columns updated, this many at a time. So many sums fit in registers.
constexpr Index kPanel = 16;

// Two numbers at once, which every 64-bit processor can do. Compilers do not find that here.
#if defined(__GNUC__) && !defined(PYRECOVER_PLAIN_CPP)
using Lanes = double __attribute__((vector_size(16), aligned(8), may_alias));
#else
using Lanes = double;
#endif
constexpr Index kLanesAPanel = kPanel * sizeof(double) / sizeof(Lanes);

// Adds `count` multiples of a panel's width of other rows to that of one row.
inline void add_rows(double* row, const double* factors, const double* const* others, Index column,
                     Index count) {
    Lanes* const target = reinterpret_cast<Lanes*>(row + column);
    Lanes sums[kLanesAPanel];
    for (Index j = 0; j < kLanesAPanel; ++j) sums[j] = target[j];
    for (Index k = 0; k < count; ++k) {
        const Lanes* const terms = reinterpret_cast<const Lanes*>(others[k] + column);
        for (Index j = 0; j < kLanesAPanel; ++j) sums[j] += factors[k] * terms[j];
    }
    for (Index j = 0; j < kLanesAPanel; ++j) target[j] = sums[j];
}

// Removes the pivots `first` to `first + count − 1` from every later row.
void remove_panel(double* cells, Index stride, Index rows, Index first, Index count) {
    // Where each pivot leads within the panel's own columns. Zero up to its diagonal.
    double onward[kPanel][kPanel] = {};
    for (Index state = first; state < rows; ++state) {
        double* const row = cells + state * stride;
        const Index place = state - first;

        double rates[kPanel];
        const double* chances[kPanel];
        Index used = 0;
        for (Index pivot = 0; pivot < std::min(place, count); ++pivot) {
            const double rate = row[first + pivot];
            if (rate == 0) continue;
            const double* const within = onward[pivot];
            add_rows(row + first, &rate, &within, 0, 1);
            rates[used] = rate;
            chances[used++] = cells + (first + pivot) * stride;
        }
        for (Index column = first + kPanel; used && column < stride; column += kPanel) {
            add_rows(row, rates, chances, column, used);
        }

        if (place < count) {  // the next pivot: its rates become chances
            double leaving = 0;
            for (Index column = state + 1; column <= rows; ++column) leaving += row[column];
            const double stay = 1 / leaving;
            for (Index column = state + 1; column <= rows; ++column) row[column] *= stay;
            row[state] = stay;
            for (Index j = place + 1; j < kPanel; ++j) onward[place][j] = row[first + j];
        }
    }
}

void add_multiple(double* sum, double factor, const double* terms, Index count) {
    if (factor == 0) return;
    for (Index j = 0; j < count; ++j) sum[j] += factor * terms[j];
}

}  // namespace

Front::Front(Index size, Index pivots)
    : size_(size),
      pivots_(pivots),
      stride_((size / kPanel + 1) * kPanel),
      cells_(static_cast<std::size_t>(size * stride_)) {}

void Front::remove_pivots(Team& team) {
    for (Index first = 0; first < pivots_; first += kPanel) {
        if (size_ > 4 * kPanel) team.poll();  // for a smaller front, the clock costs too much
        remove_panel(cells_.data(), stride_, size_, first, std::min(kPanel, pivots_ - first));
    }
}

void Front::add_remainder(const Front& part, const Index* places) {
    const Index kept = part.size_ - part.pivots_;
    for (Index i = 0; i < kept; ++i) {
        const double* const from = part.row(part.pivots_ + i) + part.pivots_;
        double* const to = row(places[i]);
        for (Index j = 0; j < kept; ++j) to[places[j]] += from[j];
        to[size_] += from[kept];
    }
}

Removed::Removed(const Front& front) : size_(front.size()), pivots_(front.pivots()) {
    cells_.reserve(static_cast<std::size_t>(pivots_ * (2 * size_ - pivots_)));
    for (Index state = 0; state < size_; ++state) {
        const double* const row = front.row(state);
        cells_.insert(cells_.end(), row, row + (state < pivots_ ? size_ : pivots_));
    }
}

void Removed::pass_on(double* inflow) const {
    for (Index pivot = 0; pivot < pivots_; ++pivot) {
        const Index next = pivot + 1;
        add_multiple(inflow + next, inflow[pivot], cells_.data() + pivot * size_ + next,
                     size_ - next);
    }
}

void Removed::find_times(double* values) const {
    const double* const others = cells_.data() + pivots_ * size_;
    for (Index state = pivots_; state < size_; ++state) {
        add_multiple(values, values[state], others + (state - pivots_) * pivots_, pivots_);
    }
    for (Index pivot = pivots_ - 1; pivot >= 0; --pivot) {
        const double* const row = cells_.data() + pivot * size_;
        values[pivot] *= row[pivot];  // the mean length of a stay
        add_multiple(values, values[pivot], row, pivot);
    }
}

}  // namespace pyrecover::chain
