#include "groups.h"

namespace pyrecover::plant {

// Tarjan's algorithm, with a stack of its own in place of recursion.
std::vector<Group> groups_of(const Plant& plant) {
    struct Visit {
        Index layer, number;
        std::vector<Index> targets;  // those not yet followed
    };
    constexpr Index kUnseen = -1, kDone = std::numeric_limits<Index>::max();
    std::vector<Index> lowest(plant.layers.size(), kUnseen), unfinished;
    std::vector<Visit> path;
    std::vector<Group> groups;
    Index seen = 0;
    const auto enter = [&](Index layer) {
        path.push_back({layer, lowest[layer] = seen++, {}});
        unfinished.push_back(layer);
        plant.layers[layer].for_each_transition([&](const Transition& step) {
            if (!step.is_deferred) path.back().targets.push_back(step.layer);
        });
    };
    for (Index root = 0; root < Index(lowest.size()); ++root) {
        if (lowest[root] == kUnseen) enter(root);
        while (!path.empty()) {
            auto& [layer, number, targets] = path.back();
            for (; !targets.empty() && lowest[targets.back()] != kUnseen; targets.pop_back()) {
                lowest[layer] = std::min(lowest[layer], lowest[targets.back()]);
            }
            if (!targets.empty()) {
                enter(targets.back());
                continue;
            }
            if (lowest[layer] == number) {
                Group& group = groups.emplace_back();
                for (; lowest[layer] != kDone; unfinished.pop_back()) {
                    group.push_back(unfinished.back());
                    lowest[unfinished.back()] = kDone;
                }
                std::sort(group.begin(), group.end());
            }
            path.pop_back();
        }
    }
    return groups;
}

}  // namespace pyrecover::plant
