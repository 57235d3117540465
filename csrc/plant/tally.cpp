#include "tally.h"

#include "stencil.h"

namespace pyrecover::plant {

std::vector<double> tally(const Plant& plant, const Region& region, const Action* actions,
                          double* shares) {
    const Stencils stencils(plant, region);
    std::vector<double> rates(plant.options + 2);
    for (Index row = 0; row < Index(plant.layers.size()) * region.height; ++row) {
        for (const Segment& segment : stencils.row(row / region.height, row % region.height)) {
            for (Index x1 = segment.columns.first; x1 < segment.columns.end;) {
                // The sums over a run of states with one action.
                const Action action = actions[x1];
                const bool is_timed = segment.is_timed && !segment.acting(action);
                double share = 0, share_times_x1 = 0;
                for (; x1 < segment.columns.end && actions[x1] == action; ++x1) {
                    share += shares[x1];
                    share_times_x1 += shares[x1] * x1;
                    shares[x1] *= is_timed;
                }
                segment.for_each_branch(action, [&](const Branch& branch, double rate) {
                    rates[branch.option] += rate * share;
                    for (const Term& term : branch.terms) {
                        const double over = share_times_x1 + share * term.overshoot;
                        rates[plant.options] += term.spills * rate * term.chance * over;
                        rates.back() += term.tops * rate * term.chance * share;
                    }
                });
            }
        }
        actions += region.width;
        shares += region.width;
    }
    return rates;
}

}  // namespace pyrecover::plant
