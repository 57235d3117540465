#include "strip.h"

#include <array>

namespace pyrecover::plant {
namespace {

template <int kLayers>
class StripOf : public Strip {
    using Values = std::array<double, kLayers>;
    using Square = std::array<Values, kLayers>;

  public:
    StripOf(std::u32string_view kinds, const std::vector<StateEquation>& equations)
        : width_(kinds.size() / kLayers), factors_(new Square[3 * width_]) {
        Square rates[3], last{};  // L, −B and U; and G(x − 1)
        for (Index x1 = 0; x1 < width_; ++x1) {
            const char32_t* const here = &kinds[x1 * kLayers];
            for (int i = 0; i < kLayers; ++i) {
                if (x1 && here[i] == here[i - kLayers]) continue;
                rates[0][i] = rates[1][i] = rates[2][i] = {};
                rates[1][i][i] = -equations[here[i]].diagonal;
                for (const auto& [step, rate] : equations[here[i]].links) {
                    rates[1 + step.x1][i][step.layer] += rate;
                    is_linked_ |= step.x1 != 0;
                }
            }
            const Square pivot = negated_inverse(product(rates[0], last, rates[1]));
            factors_[x1] = pivot;
            factors_[width_ + x1] = product(pivot, rates[0], {});
            factors_[2 * width_ + x1] = last = product(pivot, rates[2], {});
        }
    }

    void solve(double* row, Index area, bool is_transposed) const override {
        const Square *const s = factors_.get(), *const f = s + width_, *const g = f + width_;
        if (!is_transposed) {
            Values last{};
            for (Index x1 = 0; x1 < width_; ++x1) {
                const Values own = applied<false>(s[x1], read(row + x1, area), {});
                last = write(row + x1, area, is_linked_ ? applied<false>(f[x1], last, own) : own);
            }
            if (is_linked_) carry<false>(row + width_ - 1, area, g + width_ - 2, -1);
            return;
        }
        if (is_linked_) carry<true>(row, area, g, 1);
        Values carried{};
        for (Index x1 = width_; x1-- > 0;) {
            Values here = read(row + x1, area);
            if (is_linked_ && x1 + 1 < width_) here = applied<true>(f[x1 + 1], carried, here);
            write(row + x1, area, applied<true>(s[x1], carried = here, {}));
        }
    }

  private:
    // sum + a·b
    static Square product(const Square& a, const Square& b, Square sum) {
        for (int i = 0; i < kLayers; ++i) sum[i] = applied<true>(b, a[i], sum[i]);
        return sum;
    }

    template <bool kIsTransposed>
    static Values applied(const Square& a, const Values& v, Values sum) {
        for (int i = 0; i < kLayers; ++i) {
            for (int j = 0; j < kLayers; ++j) sum[i] += (kIsTransposed ? a[j][i] : a[i][j]) * v[j];
        }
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

    static Values read(const double* cell, Index area) {
        Values v;
        for (int i = 0; i < kLayers; ++i) v[i] = cell[i * area];
        return v;
    }

    static Values write(double* cell, Index area, const Values& v) {
        for (int i = 0; i < kLayers; ++i) cell[i * area] = v[i];
        return v;
    }

    // From the end `cell` on, adds to each cell a square of `by` times the cell before it.
    template <bool kIsTransposed>
    void carry(double* cell, Index area, const Square* by, Index step) const {
        Values last = read(cell, area);
        for (Index left = width_ - 1; left > 0; --left, by += step) {
            cell += step;
            last = write(cell, area, applied<kIsTransposed>(*by, last, read(cell, area)));
        }
    }

    const Index width_;
    const std::unique_ptr<Square[]> factors_;  // S, F and G, each by x1
    bool is_linked_ = false;                   // whether any step changes x1
};

}  // namespace

std::unique_ptr<Strip> make_strip(std::u32string_view kinds, Index layers,
                                  const std::vector<StateEquation>& equations) {
    if (layers == 1) return std::make_unique<StripOf<1>>(kinds, equations);
    return std::make_unique<StripOf<2>>(kinds, equations);
}

}  // namespace pyrecover::plant
