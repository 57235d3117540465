#include "tail.h"

#include <numeric>

namespace pyrecover::chain {
namespace {

// The doubling ends at a column with this share of the last column's time. What lies twice as far
// out, and is left out, has about the square of it.
constexpr double kNegligible = 1e-9;
// Restarts end every trip. With rates at most 1e100 apart, none gets as far as 2^400 columns.
constexpr int kMostJoins = 400;

}  // namespace

Tail::Tail(const Front& column, Front stretch, Team& team)
    : height_(column.size()), trips_(height_, 0) {
    // A joined stretch lists its middle column, then its left end, then its right end.
    enum Column { kMiddle, kLeft, kRight };
    const auto places = [&](Column first, Column second) {
        std::vector<Index> list(static_cast<std::size_t>(2 * height_));
        std::iota(list.begin(), list.begin() + height_, first * height_);
        std::iota(list.begin() + height_, list.end(), second * height_);
        return list;
    };
    const auto left_half = places(kLeft, kMiddle), right_half = places(kMiddle, kRight);
    const std::vector<double> ones(static_cast<std::size_t>(height_), 1), zeros(ones.size(), 0);

    for (int count = 0; count < kMostJoins; ++count) {
        Front joined(3 * height_, height_);
        joined.add_remainder(stretch, left_half.data());
        joined.add_remainder(stretch, right_half.data());
        joined.add_remainder(column, right_half.data());
        joined.remove_pivots(team);
        joins_.emplace_back(joined);
        stretch = std::move(joined);
        const auto middle = between(joins_.back(), ones, zeros);
        if (std::accumulate(middle.begin(), middle.end(), 0.0) < kNegligible) break;
    }
    for (Index state = 0; state < height_; ++state) {
        const double* const row = stretch.row(kLeft * height_ + state);
        std::copy_n(row + kLeft * height_, height_, trips_.row(state));
        trips_.row(state)[height_] = row[stretch.size()];
    }
}

Tail::Totals Tail::totals(const std::vector<double>& last_column) const {
    // Going from the longest stretch to the shortest, these are sums over all stretches of one
    // length: of the time at their ends, and of that times the distance of their left end.
    const std::vector<double> zeros(last_column.size(), 0);
    Totals left{last_column, zeros}, right{zeros, zeros};
    for (auto count = static_cast<int>(joins_.size()); count-- > 0;) {
        const double half = std::ldexp(1.0, count);
        const auto time = between(joins_[count], left.time, right.time);
        const auto moment = between(joins_[count], left.moment, right.moment);
        for (Index i = 0; i < height_; ++i) {
            left.moment[i] += moment[i] + half * time[i];
            right.moment[i] += moment[i] + half * right.time[i];
            left.time[i] += time[i];
            right.time[i] += time[i];
        }
    }
    // Now each column of the tail is the right end of one stretch, and the left end of the next.
    return {right.time, left.moment};
}

std::vector<double> Tail::between(const Removed& join, const std::vector<double>& left,
                                  const std::vector<double>& right) const {
    std::vector<double> values(left.size(), 0);
    values.insert(values.end(), left.begin(), left.end());
    values.insert(values.end(), right.begin(), right.end());
    join.find_times(values.data());
    values.resize(left.size());
    return values;
}

}  // namespace pyrecover::chain
