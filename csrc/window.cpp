#include "window.h"

namespace pyrecover {

void continue_straight(Grid<const double> values, Grid<double> out) {
    const Index width = std::min(values.width, out.width);
    const Index height = std::min(values.height, out.height);
    const double along = width > 1 ? values.row(0)[width - 1] - values.row(0)[width - 2] : 0;
    const double up = height > 1 ? values.row(height - 1)[0] - values.row(height - 2)[0] : 0;
    for (Index x2 = 0; x2 < height; ++x2) {
        double* const row = out.row(x2);
        std::copy_n(values.row(x2), width, row);
        const double last = row[width - 1];
        for (Index x1 = width; x1 < out.width; ++x1) row[x1] = last + along * (x1 + 1 - width);
    }
    const double* const last = out.row(height - 1);
    for (Index x2 = height; x2 < out.height; ++x2) {
        const double rise = up * (x2 + 1 - height);
        std::transform(last, last + out.width, out.row(x2), [=](double x) { return x + rise; });
    }
}

Corner largest_rectangle(Grid<const bool> undisturbed, const std::vector<Corner>& wanted) {
    std::vector<Index> widths;  // by row: how far it and all below it are undisturbed
    for (Index x2 = 0, width = undisturbed.width; x2 < undisturbed.height; ++x2) {
        widths.push_back(width =
                             std::find(undisturbed.row(x2), undisturbed.row(x2) + width, false) -
                             undisturbed.row(x2));
    }
    const auto held = std::find_if(wanted.begin(), wanted.end(), [&](Corner corner) {
        return corner[1] < undisturbed.height && corner[0] < widths[corner[1]];
    });
    const auto [least_x1, least_x2] = held == wanted.end() ? Corner{0, 0} : *held;
    Index best = least_x2;
    for (Index x2 = best; x2 < undisturbed.height && widths[x2] > least_x1; ++x2) {
        if (widths[x2] * (x2 + 1) > widths[best] * (best + 1)) best = x2;
    }
    return {widths[best] - 1, best};
}

double largest_within(Grid<const double> items, Corner corner) {
    // By column first, which the compiler can do in vectors. Sums keep a NaN, which a maximum
    // drops.
    const Index width = std::min(items.width - 1, corner[0]) + 1;
    std::vector<double> largest(width), totals(width);
    for (Index x2 = 0; x2 <= std::min(items.height - 1, corner[1]); ++x2) {
        const double* const row = items.row(x2);
        for (Index x1 = 0; x1 < width; ++x1) {
            largest[x1] = std::max(std::abs(row[x1]), largest[x1]);
            totals[x1] += row[x1];
        }
    }
    const bool has_nan = std::any_of(totals.begin(), totals.end(), [](double x) { return x != x; });
    return has_nan ? std::numeric_limits<double>::infinity()
                   : *std::max_element(largest.begin(), largest.end());
}

}  // namespace pyrecover
