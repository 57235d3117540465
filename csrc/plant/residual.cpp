#include "residual.h"

#include <numeric>

namespace pyrecover::plant {
namespace {

Span bounds_of(const RowTask& task) {
    const auto least = [](const double* lanes) {
        return *std::min_element(lanes, lanes + kMostLanes);
    };
    const auto most = [](const double* lanes) {
        return *std::max_element(lanes, lanes + kMostLanes);
    };
    const double kinds = task.plant.instant_kinds;
    Span bounds;
    bounds.include(least(task.low[true]) + kinds * least(task.low[false]));
    bounds.include(most(task.high[true]) + kinds * most(task.high[false]));
    for (const double total : task.total) {
        if (!std::isfinite(total)) bounds.include(total);
    }
    return bounds;
}

}  // namespace

Improved improve(const Plant& plant, const Region& region, const double* values, double gain,
                 Choosing choosing, Action* actions, double* residuals, double* leads, Team& team) {
    const Stencils stencils(plant, region);
    const auto improve_segment = kernels().improve_segment;
    std::vector<Action> chosen(region.width);
    RowTask task{plant, region, gain, choosing};
    std::fill_n(task.low[true], kMostLanes, Span().low);
    std::fill_n(task.high[true], kMostLanes, Span().high);
    task.actions = chosen.data();
    Index changes = 0;
    // Row by row through all layers, since their terms read the same few rows of values.
    for (task.x2 = 0; task.x2 < region.height; ++task.x2) {
        team.poll();
        task.leads = leads ? leads + task.x2 * region.width : nullptr;
        for (Index layer = 0; layer < Index(plant.layers.size()); ++layer) {
            const Index first = region.index(layer, 0, task.x2);
            task.values = values + first;
            task.before = actions + first;
            task.residuals = residuals + first;
            for (const Segment& segment : stencils.row(layer, task.x2)) {
                improve_segment(segment, task);
            }
            const Index changed =
                std::inner_product(chosen.begin(), chosen.end(), task.before, Index(0),
                                   std::plus<>(), std::not_equal_to<>());
            // An unchanged row is not written, since another thread may be reading it.
            if (changed) std::copy(chosen.begin(), chosen.end(), actions + first);
            changes += changed;
        }
    }
    return {bounds_of(task), changes};
}

}  // namespace pyrecover::plant
