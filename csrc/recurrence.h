// x[i] += factor · x[i − kStep] along `count` items: forward if kStep is +1, backward if −1.
//
// Each item waits for the one before it, so a long run is cut into chains that overlap in the
// processor. What each then lacks from its predecessor dies out geometrically, and is added after.
#pragma once

#include <vector>

#include "vector/kernels.h"

namespace pyrecover {

template <int kStep>
class Recurrence {
  public:
    Recurrence(Index count, double factor) : count_(count), factor_(factor) {
        if (count < kLeastLength * kChains || factor == 0) return;
        length_ = (count / kChains - 1) | 1;  // odd, to spread over the cache's sets
        powers_.reserve(std::min(length_, kUsualReach));
        for (double power = factor; Index(powers_.size()) < length_; power *= factor) {
            if (std::abs(power) < kNegligible && powers_.size() % kMostLanes == 0) break;
            powers_.push_back(power);
        }
        if (kStep < 0) std::reverse(powers_.begin(), powers_.end());
    }

    // `carry` is the item before the first that changes. Returns the last.
    double apply(double* items, double carry) const {
        double* const x = kStep > 0 ? items : items + count_ - 1;
        const double factor = factor_;
        Index done = kChains * length_;
        if (factor == 0) return x[kStep * (count_ - 1)];
        if (done > 0) {
            overlap_chains(x, carry);
            carry = x[kStep * (done - 1)];
        }
        for (; done < count_; ++done) x[kStep * done] = carry = x[kStep * done] + factor * carry;
        return carry;
    }

  private:
    static constexpr Index kChains = 8;       // about what a processor can overlap
    static constexpr Index kLeastLength = 8;  // of a chain that repays the work of joining
    // What a chain lacks is followed until it has shrunk to this share, far below rounding.
    static constexpr double kNegligible = 0x1p-60;
    static constexpr Index kUsualReach = 64;

    void overlap_chains(double* x, double carry) const {
        const Index length = length_, reach = powers_.size();
        const double factor = factor_;
        double tips[kChains] = {carry};
        for (Index i = 0; i < length; ++i) {
            PYRECOVER_UNROLL
            for (Index chain = 0; chain < kChains; ++chain) {
                double& item = x[kStep * (chain * length + i)];
                item = tips[chain] = item + factor * tips[chain];
            }
        }
        const auto blend = kernels().blend;
        for (Index chain = 1; chain < kChains; ++chain) {
            double* const start = x + kStep * chain * length;
            double* const lowest = kStep > 0 ? start : start - reach + 1;
            blend(lowest, reach, 1, lowest, start[-kStep], powers_.data(), 0);
        }
    }

    Index count_, length_ = 0;
    double factor_;
    std::vector<double> powers_;  // of the factor, in the order of memory
};

}  // namespace pyrecover
