#include "factors.h"

#include "dot.h"

namespace pyrecover {
namespace {

// Blocks of doubles start small, for small solves, and double up to 32 MB.
constexpr Index kFirstBlock = 8192;
constexpr std::size_t kMostDoublings = 9;

}  // namespace

void Factors::clear() {
    fronts_.clear();
    states_.clear();
    block_ = used_ = widest_ = 0;
}

double* Factors::allocate(Index count) {
    for (; block_ < blocks_.size() && used_ + count > blocks_[block_].size; ++block_) used_ = 0;
    if (block_ == blocks_.size()) {
        const Index size = std::max(count, kFirstBlock << std::min(block_, kMostDoublings));
        blocks_.push_back({std::unique_ptr<double[]>(new double[size + kMostLanes]), size});
    }
    used_ += count;
    return blocks_[block_].data.get() + used_ - count;
}

void Factors::keep(const Front& front) {
    const Index pivots = front.pivots, rows = front.rows.size(), columns = front.columns.size();
    double* entry = allocate(pivots * (rows + columns - pivots));
    fronts_.push_back({pivots, rows, columns, Index(states_.size()), entry});
    widest_ = std::max({widest_, rows, columns});
    states_.insert(states_.end(), front.rows.begin(), front.rows.end());
    states_.insert(states_.end(), front.columns.begin(), front.columns.end());
    for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < pivots; ++j) *entry++ = front.entries[i][j];
    }
    for (Index i = 0; i < pivots; ++i) {
        entry = std::copy(front.entries[i] + pivots, front.entries[i] + columns, entry);
    }
}

void Factors::forward(double* vector) const {
    std::vector<double> given(widest_), found(widest_);
    for (const Kept& front : fronts_) {
        const State* const rows = states_.data() + front.states;
        const Index pivots = front.pivots;
        for (Index i = 0; i < pivots; ++i) given[i] = vector[rows[i]];
        for (Index i = 0; i < pivots; ++i) {
            vector[rows[i]] = found[i] = dot(front.entries + i * pivots, given.data(), pivots);
        }
        for (Index i = pivots; i < front.rows; ++i) {
            vector[rows[i]] -= dot(front.entries + i * pivots, found.data(), pivots);
        }
    }
}

void Factors::backward(double* vector) const {
    std::vector<double> known(widest_);
    for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) {
        const State* const columns = states_.data() + front->states + front->rows;
        const Index pivots = front->pivots, others = front->columns - pivots;
        const double* const entries = front->entries + front->rows * pivots;
        for (Index j = 0; j < others; ++j) known[j] = vector[columns[pivots + j]];
        for (Index i = 0; i < pivots; ++i) {
            vector[columns[i]] -= dot(entries + i * others, known.data(), others);
        }
    }
}

void Factors::forward_transposed(double* vector) const {
    const auto combine_rows = kernels().combine_rows;
    std::vector<double> given(widest_), passed(widest_ + kMostLanes);
    for (const Kept& front : fronts_) {
        const State* const columns = states_.data() + front.states + front.rows;
        const Index pivots = front.pivots, others = front.columns - pivots;
        for (Index i = 0; i < pivots; ++i) given[i] = vector[columns[i]];
        combine_rows(passed.data(), front.entries + front.rows * pivots, given.data(), pivots,
                     others);
        for (Index j = 0; j < others; ++j) vector[columns[pivots + j]] -= passed[j];
    }
}

void Factors::backward_transposed(double* vector) const {
    const auto combine_rows = kernels().combine_rows;
    std::vector<double> known(widest_), passed(widest_ + kMostLanes), found(passed.size());
    for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) {
        const State* const rows = states_.data() + front->states;
        const Index pivots = front->pivots, others = front->rows - pivots;
        for (Index i = 0; i < others; ++i) known[i] = vector[rows[pivots + i]];
        combine_rows(passed.data(), front->entries + pivots * pivots, known.data(), others, pivots);
        for (Index i = 0; i < pivots; ++i) passed[i] = vector[rows[i]] - passed[i];
        combine_rows(found.data(), front->entries, passed.data(), pivots, pivots);
        for (Index i = 0; i < pivots; ++i) vector[rows[i]] = found[i];
    }
}

}  // namespace pyrecover
