#include "smoothing.h"

#include "../vector/kernels.h"

namespace pyrecover::plant {

constexpr Index kDiagonalsPerPoll = 64;  // Reading the clock takes as long as a short diagonal.

void smooth(const Plant& plant, const Region& region, double* values, double gain, Index pairs,
            Team& team) {
    const Stencils stencils(plant, region);
    const Index layers = plant.layers.size(), period = region.width + 3;
    // A vector may begin one row before a diagonal, and end some rows after it.
    std::vector<double> skewed(period * layers * region.height + 2 * kMostLanes + 1);
    DiagonalTask task{plant, region, gain, &skewed[1], period, layers};
    const auto for_each_state = [&](auto visit) {
        for (Index x2 = 0; x2 < region.height; ++x2) {
            task.place = 2 * x2 % period;
            for (Index layer = 0; layer < layers; ++layer) {
                double* const row = values + region.index(layer, 0, x2);
                for (Index x1 = 0; x1 < region.width; ++x1) visit(row[x1], task.at(layer, x1)[x2]);
            }
        }
    };
    for_each_state([](double value, double& copy) { copy = value; });

    const auto relax_segment = kernels().relax_segment;
    const Index diagonals = region.width + 2 * (region.height - 1);
    for (Index pass = 0; pass < 2 * pairs; ++pass) {
        for (Index done = 0; done < diagonals; ++done) {
            if (done % kDiagonalsPerPoll == 0) team.poll();
            // Values spread from the states that an event leads to. Demand lowers x1 and the lines
            // raise it, so the passes alternate.
            const Index diagonal = task.diagonal = pass % 2 ? done : diagonals - 1 - done;
            task.place = diagonal % period;
            const Index lowest = std::max<Index>(diagonal - region.width + 2, 0) / 2;
            const Index highest = std::min(diagonal / 2, region.height - 1);
            // Later stages come first, and so do the layers that the first ones lead to.
            for (Index layer = layers; layer-- > 0;) {
                for (Index x2 = lowest, end; x2 <= highest; x2 = end) {
                    const Segment* segment = stencils.row(layer, x2).begin();
                    while (segment->columns.end <= diagonal - 2 * x2) ++segment;
                    end = std::min(stencils.end_of_like_rows(x2),
                                   (diagonal - segment->columns.first) / 2 + 1);
                    relax_segment(*segment, task, layer, {x2, end});
                }
            }
        }
    }
    for_each_state([](double& value, double copy) { value = copy; });
}

}  // namespace pyrecover::plant
