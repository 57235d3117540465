#include "front.h"

namespace pyrecover {
namespace {

// Pivots are inverted in panels that fit the first cache. A large front joins them in wide panels,
// so that its other rows pass through memory less often.
constexpr Index kPanel = 12, kWidePanel = 8 * kPanel;

Index rounded_up(Index count, Index unit) { return (count + unit - 1) / unit * unit; }

}  // namespace

void Front::clear_entries() {
    storage_.reset(pivots + rounded_up(rows.size() - pivots, kRowsAtOnce) + kRowsAtOnce,
                   pivots + rounded_up(columns.size() - pivots, kMostLanes));
    entries = storage_.matrix();
}

void Front::eliminate(Team& team) {
    invert(0, pivots, team);
    product_.subtract(entries.from(pivots, pivots), entries.from(pivots, 0),
                      entries.from(0, pivots), rows.size() - pivots, pivots,
                      columns.size() - pivots, team);
}

// Gauss-Jordan elimination among the rows [begin, end), a panel of them at a time.
void Front::invert(Index begin, Index end, Team& team) {
    const Index count = end - begin, width = count > kWidePanel ? kWidePanel : kPanel;
    if (count <= kPanel) return kernels().invert(entries, begin, end);
    for (Index first = begin; first < end; first += width) {
        const Index last = std::min(end, first + width);
        invert(first, last, team);
        panel_.reset(rounded_up(count, kRowsAtOnce), width);
        const Matrix factors = panel_.matrix();
        for (Index i = begin; i < end; ++i) {
            if (first <= i && i < last) continue;
            std::swap_ranges(entries[i] + first, entries[i] + last, factors[i - begin]);
        }
        product_.subtract(entries.from(begin, 0), factors, entries.from(first, 0), count,
                          last - first, columns.size(), team);
    }
}

}  // namespace pyrecover
