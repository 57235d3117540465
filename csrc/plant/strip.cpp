#include "strip.h"

#include <array>
#include <utility>

namespace pyrecover::plant {
namespace {

template <int kLayers>
class StripOf : public Strip {
    using Values = std::array<double, kLayers>;
    using Square = std::array<Values, kLayers>;
    // The weights of a cell's own right-hand side, of its outer neighbour, and of its inner one.
    // Both neighbours of the middle are outer ones, and `inner` is that on its right.
    struct Factors {
        Square own, outer, inner;
    };

  public:
    StripOf(std::u32string_view kinds, const std::vector<StateEquation>& equations)
        : width_(kinds.size() / kLayers), middle_(width_ / 2), cells_(new Factors[width_]) {
        // For each half: L, −B and U of the cell in hand, their kinds, and the last `inner`.
        Square rates[2][3], last[2] = {};
        char32_t known[2][kLayers] = {};
        const auto eliminate = [&](Index x1, int half) {
            Square* const r = rates[half];
            for (int i = 0; i < kLayers; ++i) {
                const char32_t kind = kinds[x1 * kLayers + i];
                if (std::exchange(known[half][i], kind) == kind) continue;
                r[0][i] = r[1][i] = r[2][i] = {};
                r[1][i][i] = -equations[kind].diagonal;
                for (const auto& [step, rate] : equations[kind].links) {
                    r[1 + step.x1][i][step.layer] += rate;
                    is_linked_ |= step.x1 != 0;
                }
            }
            const Square &outward = r[2 * half], &inward = r[2 - 2 * half];
            Square pivot = product(outward, last[half], r[1]);
            if (x1 == middle_) pivot = product(inward, last[1], pivot);
            const Square own = negated_inverse(pivot);
            cells_[x1] = {own, product(own, outward, {}), last[half] = product(own, inward, {})};
        };
        inwards(eliminate);
        eliminate(middle_, 0);
    }

    void solve(double* row, Index area, bool is_transposed) const override {
        const auto read = [=](Index x1) {
            Values v;
            for (int i = 0; i < kLayers; ++i) v[i] = row[x1 + i * area];
            return v;
        };
        const auto write = [=](Index x1, const Values& v) {
            for (int i = 0; i < kLayers; ++i) row[x1 + i * area] = v[i];
            return v;
        };
        const Factors* const cells = cells_.get();
        const Factors& centre = cells[middle_];
        Values last[2] = {};
        if (!is_linked_) {
            for (Index x1 = 0; x1 < width_; ++x1) {
                const Square& own = cells[x1].own;
                write(x1, is_transposed ? applied<true>(own, read(x1)) : applied(own, read(x1)));
            }
        } else if (is_transposed) {
            // `last` is what a cell passes on to the next.
            inwards([&](Index x1, int half) {
                const Values here = write(x1, plus(read(x1), last[half]));
                last[half] = applied<true>(cells[x1].inner, here);
            });
            const Values middle = plus(plus(read(middle_), last[0]), last[1]);
            write(middle_, applied<true>(centre.own, middle));
            last[0] = applied<true>(centre.outer, middle);
            last[1] = applied<true>(centre.inner, middle);
            outwards([&](Index x1, int half) {
                const Values here = plus(read(x1), last[half]);
                write(x1, applied<true>(cells[x1].own, here));
                last[half] = applied<true>(cells[x1].outer, here);
            });
        } else {
            const auto gather = [&](Index x1, int half) {
                const Values own = applied(cells[x1].own, read(x1));
                last[half] = write(x1, plus(own, applied(cells[x1].outer, last[half])));
            };
            inwards(gather);
            gather(middle_, 0);
            last[0] = last[1] = write(middle_, plus(last[0], applied(centre.inner, last[1])));
            outwards([&](Index x1, int half) {
                last[half] = write(x1, plus(read(x1), applied(cells[x1].inner, last[half])));
            });
        }
    }

  private:
    // These call visit(x1, half) for all cells but the middle. The two halves take turns, so that
    // the processor works on one while it waits for the other.
    template <class Visit>
    void inwards(Visit visit) const {
        for (Index x1 = 0; x1 < middle_; ++x1) {
            visit(x1, 0);
            if (width_ - 1 - x1 > middle_) visit(width_ - 1 - x1, 1);
        }
    }
    template <class Visit>
    void outwards(Visit visit) const {
        for (Index distance = 1; distance <= middle_; ++distance) {
            visit(middle_ - distance, 0);
            if (middle_ + distance < width_) visit(middle_ + distance, 1);
        }
    }

    static Values plus(Values a, const Values& b) {
        for (int i = 0; i < kLayers; ++i) a[i] += b[i];
        return a;
    }

    template <bool kIsTransposed = false>
    static Values applied(const Square& a, const Values& v) {
        Values sum;
        for (int i = 0; i < kLayers; ++i) {
            sum[i] = (kIsTransposed ? a[0][i] : a[i][0]) * v[0];
            if constexpr (kLayers == 2) sum[i] += (kIsTransposed ? a[1][i] : a[i][1]) * v[1];
        }
        return sum;
    }

    // sum + a·b
    static Square product(const Square& a, const Square& b, Square sum) {
        for (int i = 0; i < kLayers; ++i) sum[i] = plus(sum[i], applied<true>(b, a[i]));
        return sum;
    }

    static Square negated_inverse(const Square& a) {
        if constexpr (kLayers == 1) {
            return {-1 / a[0][0]};
        } else {
            const double by = 1 / (a[0][0] * a[1][1] - a[0][1] * a[1][0]);
            return {-a[1][1] * by, a[0][1] * by, a[1][0] * by, -a[0][0] * by};
        }
    }

    const Index width_, middle_;
    const std::unique_ptr<Factors[]> cells_;
    bool is_linked_ = false;  // whether any step changes x1
};

}  // namespace

std::unique_ptr<Strip> make_strip(std::u32string_view kinds, Index layers,
                                  const std::vector<StateEquation>& equations) {
    if (layers == 1) return std::make_unique<StripOf<1>>(kinds, equations);
    return std::make_unique<StripOf<2>>(kinds, equations);
}

}  // namespace pyrecover::plant
