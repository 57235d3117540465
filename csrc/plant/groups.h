// The order in which a plant's layers can be solved, once its deferred steps are left out.
#pragma once

#include "layers.h"

namespace pyrecover::plant {

// Layers that all lead to each other, such as those of one delivery stage.
using Group = std::vector<Index>;

// Each group leads only to earlier ones, and lists its layers in ascending order.
std::vector<Group> groups_of(const Plant& plant);

}  // namespace pyrecover::plant
