// The small passes of the search.
#pragma once

#include "../window.h"
#include "arrays.h"

namespace pyrecover::bindings {

inline void define_window(py::module_& module) {
    const auto require_states = [](Corner corner) {
        if (corner[0] < 0 || corner[1] < 0) throw py::value_error("A corner is negative.");
        return corner;
    };
    module.def(
        "continue_straight",
        [](const Values& values, Values out) { continue_straight(reading(values), writing(out)); },
        "values"_a, "out"_a.noconvert());
    module.def(
        "largest_rectangle",
        [=](const py::array_t<bool, py::array::c_style>& undisturbed,
            const std::vector<Corner>& wanted) {
            std::for_each(wanted.begin(), wanted.end(), require_states);
            const Corner corner = largest_rectangle(reading(undisturbed), wanted);
            return py::make_tuple(corner[0], corner[1]);
        },
        "undisturbed"_a, "wanted"_a);
    module.def(
        "largest_within",
        [=](const Values& items, Corner corner) {
            return largest_within(reading(items), require_states(corner));
        },
        "items"_a, "corner"_a);
}

}  // namespace pyrecover::bindings
