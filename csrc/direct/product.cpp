#include "product.h"

namespace pyrecover {
namespace {

// One call of the kernel takes a band of a's rows and a strip of b's columns. A strip of one layer
// fits the first cache, and a stack of bands the second.
constexpr Index kBand = 16, kStrip = 16, kLayer = 192, kStack = 16 * kBand;
constexpr Index kSmallProduct = 150'000;  // multiplications: all of it is in cache anyway

Columns nonzero_part(const double* row, Index count) {
    Index first = 0, end = count;
    while (first < end && row[first] == 0) ++first;
    while (first < end && row[end - 1] == 0) --end;
    return {first, end};
}

void widen(Columns& part, Columns other) {
    if (other.first == other.end) return;
    part = {std::min(part.first, other.first), std::max(part.end, other.end)};
}

}  // namespace

void Product::subtract(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns,
                       Team& team) {
    if (rows * depth * columns <= kSmallProduct) {
        return kernels().subtract_product(c, a, b, rows, depth, columns);
    }
    for (Index k = 0; k < depth; k += kLayer) {
        subtract_layer(c, a.from(0, k), b.from(k, 0), rows, std::min(kLayer, depth - k), columns,
                       team);
    }
}

// Where steps lead one way only, much of a front is zero.
void Product::subtract_layer(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns,
                             Team& team) {
    const Index strips = (columns + kStrip - 1) / kStrip;
    in_band_.assign((rows + kBand - 1) / kBand, {depth, 0});
    in_strip_.assign(strips, {depth, 0});
    for (Index i = 0; i < rows; ++i) widen(in_band_[i / kBand], nonzero_part(a[i], depth));
    packed_.reset(strips * depth, kStrip);
    for (Index k = 0; k < depth; ++k) {
        for (Index strip = 0; strip < strips; ++strip) {
            const double* const from = b[k] + strip * kStrip;
            const Columns part = nonzero_part(from, std::min(kStrip, columns - strip * kStrip));
            if (part.first == part.end) continue;
            std::copy_n(from, part.end, packed_.row(strip * depth + k));
            widen(in_strip_[strip], {k, k + 1});
        }
    }

    const auto subtract_product = kernels().subtract_product;
    for (Index stack = 0; stack < rows; stack += kStack) {
        team.poll();
        for (Index strip = 0; strip < strips; ++strip) {
            const Index j = strip * kStrip;
            for (Index i = stack; i < std::min(stack + kStack, rows); i += kBand) {
                const Index first = std::max(in_band_[i / kBand].first, in_strip_[strip].first);
                const Index end = std::min(in_band_[i / kBand].end, in_strip_[strip].end);
                if (first >= end) continue;
                subtract_product(
                    c.from(i, j), a.from(i, first), {packed_.row(strip * depth + first), kStrip},
                    std::min(kBand, rows - i), end - first, std::min(kStrip, columns - j));
            }
        }
    }
}

}  // namespace pyrecover
