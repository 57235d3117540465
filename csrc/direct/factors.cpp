#include "factors.h"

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
    const std::size_t first = states_.size();
    states_.resize(first + front.rows.size() + front.columns.size());
    const Eliminated kept =
        Eliminated::keep(front, states_.data() + first, allocate(Eliminated::size_of(front)));
    fronts_.push_back({kept, Index(first)});
    widest_ = std::max({widest_, kept.rows, kept.columns});
}

// The states may have moved in memory since the front was kept.
Eliminated Factors::view(const Kept& kept) const {
    Eliminated front = kept.front;
    front.states = states_.data() + kept.states;
    return front;
}

void Factors::children_first(Step step, double* vector) const {
    Substitution steps(widest_);
    for (const Kept& kept : fronts_) (steps.*step)(view(kept), vector);
}

void Factors::parents_first(Step step, double* vector) const {
    Substitution steps(widest_);
    for (auto kept = fronts_.rbegin(); kept != fronts_.rend(); ++kept) {
        (steps.*step)(view(*kept), vector);
    }
}

}  // namespace pyrecover
