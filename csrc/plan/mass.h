// Probability on the states of a box. It is zero outside one stretch of each row, and only those
// stretches are worked on.
#pragma once

#include "chain.h"

namespace pyrecover::plan {

// The states begin ≤ x1 < end.
struct Stretch {
    Index begin = 0, end = 0;

    bool is_empty() const { return begin >= end; }
    Index size() const { return end - begin; }
    void include(Stretch other) {
        if (other.is_empty()) return;
        *this =
            is_empty() ? other : Stretch{std::min(begin, other.begin), std::max(end, other.end)};
    }
};

class Mass {
  public:
    Mass(Index layers, Index height, Index width)
        : layers_(layers),
          height_(height),
          rows_(layers, height, width),
          stretches_(layers * height) {}

    double* row(Index stage, Index x2) { return rows_.row(stage, x2); }
    // It is made of whole blocks.
    Stretch stretch(Index stage, Index x2) const { return stretches_[stage * height_ + x2]; }

    // A row that is about to get mass in `blocks`.
    double* open(Index stage, Index x2, Stretch blocks) {
        stretches_[stage * height_ + x2].include(blocks);
        return row(stage, x2);
    }
    void add(Index stage, Index x1, Index x2, double mass) {
        const Index block = x1 / kMostLanes * kMostLanes;
        open(stage, x2, {block, block + kMostLanes})[x1] += mass;
    }

    // Calls visit(stage, x2, row, stretch) for each row that has mass.
    template <class Visit>
    void for_each_row(Visit visit) {
        for (Index stage = 0; stage < layers_; ++stage) {
            for (Index x2 = 0; x2 < height_; ++x2) {
                const Stretch held = stretch(stage, x2);
                if (!held.is_empty()) visit(stage, x2, row(stage, x2), held);
            }
        }
    }

    void clear() {
        for_each_row([&](Index stage, Index x2, double* values, Stretch held) {
            std::fill(values + held.begin, values + held.end, 0.0);
            stretches_[stage * height_ + x2] = {};
        });
    }

    void add_scaled(Mass& other, double weight) {
        const auto add_row = kernels().plan.add_scaled;
        other.for_each_row([&](Index stage, Index x2, const double* values, Stretch held) {
            add_row(open(stage, x2, held) + held.begin, values + held.begin, weight, held.size());
        });
    }

    // Drops the blocks at the ends of each row that hold next to nothing.
    void trim() {
        for_each_row([&](Index stage, Index x2, double* values, Stretch held) {
            stretches_[stage * height_ + x2] = trimmed(values, held);
        });
    }

    static Stretch trimmed(double* values, Stretch held) {
        while (!held.is_empty() && drop(values + held.begin)) held.begin += kMostLanes;
        while (!held.is_empty() && drop(values + held.end - kMostLanes)) held.end -= kMostLanes;
        return held;
    }

  private:
    // A million ticks on a hundred rows then lose a millionth at the very most. The caller sees
    // the loss in the total, and allows for it.
    static constexpr double kNegligible = 1e-14;

    static bool drop(double* b) {
        const double sum = ((b[0] + b[2]) + (b[4] + b[6])) + ((b[1] + b[3]) + (b[5] + b[7]));
        if (sum > kNegligible) return false;
        std::fill_n(b, kMostLanes, 0.0);
        return true;
    }

    Index layers_, height_;
    PaddedRows<double> rows_;
    std::vector<Stretch> stretches_;
};

}  // namespace pyrecover::plan
