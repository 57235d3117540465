// The exact evaluation of a fixed rule. Its arrays are indexed [x1, x2].
#pragma once

#include "../chain/chain.h"
#include "arrays.h"

namespace pyrecover::bindings {

inline chain::Walk walk_of(const py::iterable& layers) {
    chain::Walk walk;
    for (const py::handle layer : layers) {
        std::vector<chain::Move> moves;
        for (const py::handle move : layer.attr("moves")) {
            const auto field = [&](const char* name) { return move.attr(name); };
            moves.push_back({field("target").cast<chain::Node>(), field("step").cast<chain::Pair>(),
                             field("needs").cast<chain::Pair>(), field("when_short").cast<bool>(),
                             field("mask").cast<Action>(), field("wanted").cast<Action>(),
                             field("rate").cast<double>(), field("is_instant").cast<bool>()});
        }
        walk.layers.push_back({layer.attr("table").cast<chain::Node>(),
                               layer.attr("block").cast<chain::Node>(), std::move(moves)});
    }
    return walk;
}

inline chain::Chain make_chain(const chain::Walk& walk, const Actions& actions, double restart_rate,
                               chain::Pair start, std::array<double, 2> descent, bool has_tail,
                               Index most_states) {
    const auto holds = [&](int axis, Index at) { return 0 <= at && at < actions.shape(axis); };
    if (actions.ndim() != 3 || !holds(0, walk.layers.back().table) || !holds(1, start[0]) ||
        !holds(2, start[1])) {
        throw py::value_error("Expected a table for each stage, which holds the start.");
    }
    const chain::Pair last{static_cast<chain::Node>(actions.shape(1) - 1),
                           static_cast<chain::Node>(actions.shape(2) - 1)};
    const chain::Setting setting{last, start, restart_rate, descent, has_tail, most_states};
    return released(1,
                    [&](Team& team) { return chain::Chain(walk, actions.data(), setting, team); });
}

inline void define_chain(py::module_& module) {
    using chain::Chain;
    const auto array = [](const std::vector<double>& values) {
        return Values(static_cast<Index>(values.size()), values.data());
    };
    py::class_<chain::Walk>(module, "Walk").def(py::init(&walk_of), "layers"_a);
    py::class_<Chain>(module, "Chain")
        .def(py::init(&make_chain), "walk"_a, "actions"_a.noconvert(), "restart_rate"_a, "start"_a,
             "descent"_a, "has_tail"_a, "most_states"_a, py::keep_alive<1, 2>())
        .def_property_readonly("size", &Chain::size)
        .def_property_readonly("is_complete", &Chain::is_complete)
        .def_property_readonly("reach", &Chain::reach)
        .def_property_readonly("last_column_size", &Chain::last_column_size)
        .def_property_readonly("entries", &Chain::entries)
        .def("factorize",
             [](Chain& self) { released(1, [&](Team& team) { self.factorize(team); }); })
        .def("go_round",
             [=](Chain& self, const Values& inflow) {
                 if (inflow.size() != self.entries()) throw py::value_error("Wrong length.");
                 return array(released(1, [&](Team&) { return self.go_round(inflow.data()); }));
             })
        .def("usage", [=](const Chain& self) {
            const auto usage = released(1, [&](Team&) { return self.usage(); });
            return py::make_tuple(array(usage.time), array(usage.moves), usage.overflow,
                                  usage.tail_distance);
        });
}

}  // namespace pyrecover::bindings
