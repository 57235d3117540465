#include "front.h"

namespace pyrecover {
namespace {

constexpr Index kPanel = 12;        // pivots that are inverted together, within the first cache
constexpr Index kRowsPerPoll = 64;  // of the last block

Index rounded_up(Index count, Index unit) { return (count + unit - 1) / unit * unit; }

}  // namespace

void Front::clear_entries() {
    storage_.reset(pivots + rounded_up(rows.size() - pivots, kRowsAtOnce) + kRowsAtOnce,
                   pivots + rounded_up(columns.size() - pivots, kMostLanes));
    entries = {storage_.row(0), storage_.stride()};
}

void Front::eliminate(Team& team) {
    const Kernels& path = kernels();
    const bool is_large = pivots > 4 * kPanel;
    for (Index first = 0; first < pivots; first += kPanel) {
        if (is_large) team.poll();
        const Index end = std::min(pivots, first + kPanel);
        path.invert(entries, first, end);
        if (pivots <= kPanel) break;
        panel_.reset(rounded_up(pivots, kRowsAtOnce), kPanel);
        const Matrix factors{panel_.row(0), panel_.stride()};
        for (Index i = 0; i < pivots; ++i) {
            if (i < first || i >= end)
                std::swap_ranges(entries[i] + first, entries[i] + end, factors[i]);
        }
        path.subtract_product(entries, factors, entries.from(first, 0), pivots, end - first,
                              columns.size());
    }
    const Index row_count = rows.size();
    for (Index first = pivots; first < row_count; first += kRowsPerPoll) {
        if (is_large) team.poll();
        path.subtract_product(entries.from(first, pivots), entries.from(first, 0),
                              entries.from(0, pivots), std::min(kRowsPerPoll, row_count - first),
                              pivots, columns.size() - pivots);
    }
}

}  // namespace pyrecover
