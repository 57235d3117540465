// The kernels of a plant.
#pragma once

#include <optional>

#include "../plant/residual.h"
#include "../plant/rule_system.h"
#include "../plant/smoothing.h"
#include "arrays.h"

namespace pyrecover::bindings {

inline plant::Bracket bracket_of(py::handle given, Index layers) {
    const auto option = [&](const char* name) {
        plant::Option made{given.attr(name).attr("reward").cast<double>(), {}};
        for (const py::handle step : given.attr(name).attr("transitions")) {
            const auto whole = [&](const char* field) { return step.attr(field).cast<Index>(); };
            made.transitions.push_back(
                {step.attr("chance").cast<double>(), whole("x1"), whole("x2"), whole("layer")});
        }
        return made;
    };
    const plant::Bracket bracket{given.attr("rate").cast<double>(),
                                 option("taken"),
                                 option("declined"),
                                 given.attr("needs_x1").cast<Index>(),
                                 given.attr("needs_x2").cast<Index>(),
                                 given.attr("bit").cast<Action>(),
                                 given.attr("is_optional").cast<bool>()};
    if (!plant::is_well_formed(bracket, layers)) throw py::value_error("A step leaves the grid.");
    return bracket;
}

inline plant::Plant make_plant(const py::list& layers, std::array<double, 2> holding_cost,
                               double alpha, double tie) {
    plant::Plant made{{}, {holding_cost[0], holding_cost[1]}, alpha, tie};
    for (const py::handle given : layers) {
        plant::Layer& layer = made.layers.emplace_back();
        layer.is_timed = given.attr("is_timed").cast<bool>();
        for (const py::handle bracket : given.attr("brackets")) {
            layer.brackets.push_back(bracket_of(bracket, layers.size()));
        }
        const py::object at_once = given.attr("at_once");
        if (!at_once.is_none()) layer.at_once = bracket_of(at_once, layers.size());
    }
    return made;
}

using Slopes = std::optional<std::pair<double, double>>;  // none, if the edges block

inline plant::Region region_of(const plant::Plant& plant, const py::array& array, Slopes slopes) {
    if (array.ndim() != 3 || array.size() == 0 || array.shape(0) != Index(plant.layers.size())) {
        throw py::value_error("Expected rows of states for each layer.");
    }
    const auto [right, top] = slopes.value_or(std::pair{0.0, 0.0});
    return {array.shape(2), array.shape(1), !slopes, right, top};
}

template <class Array>
auto* writing_all(Index size, Array& array) {
    if (array.size() != size || size == 0) throw py::value_error("The arrays differ in size.");
    return array.mutable_data();
}

inline py::tuple improve_plant(const plant::Plant& plant, Slopes slopes, const Values& values,
                               double gain, const std::string& choosing, Actions actions,
                               Values residuals, std::optional<Values> clearance) {
    const plant::Region region = region_of(plant, values, slopes);
    Action* const chosen = writing_all(values.size(), actions);
    double* const out = writing_all(values.size(), residuals);
    double* const least =
        clearance ? writing_all(region.width * region.height, *clearance) : nullptr;
    const auto how = choosing == "afresh"    ? plant::Choosing::kAfresh
                     : choosing == "loyally" ? plant::Choosing::kLoyally
                                             : plant::Choosing::kNever;
    const plant::Improved improved = released(1, [&](Team& team) {
        return plant::improve(plant, region, values.data(), gain, how, chosen, out, least, team);
    });
    return py::make_tuple(improved.bounds.low, improved.bounds.high, improved.changes);
}

inline void define_plant(py::module_& module) {
    using plant::RuleSystem;
    py::class_<plant::Plant>(module, "Plant")
        .def(py::init(&make_plant), "layers"_a, "holding_costs"_a, "alpha"_a, "tie"_a);
    module.def("improve_plant", improve_plant, "plant"_a, "slopes"_a, "values"_a.noconvert(),
               "gain"_a, "choosing"_a, "actions"_a.noconvert(), "residuals"_a.noconvert(),
               "clearance"_a.noconvert() = py::none());
    module.def(
        "smooth_plant",
        [](const plant::Plant& plant, Slopes slopes, Values values, double gain, Index pairs) {
            const plant::Region region = region_of(plant, values, slopes);
            double* const data = values.mutable_data();
            released(1, [&](Team& team) { plant::smooth(plant, region, data, gain, pairs, team); });
        },
        "plant"_a, "slopes"_a, "values"_a.noconvert(), "gain"_a, "pairs"_a);
    py::class_<RuleSystem>(module, "RuleSystem")
        .def(py::init<const plant::Plant&, double>(), "plant"_a, "alpha"_a)
        .def(
            "factorize",
            [](RuleSystem& system, const Actions& actions, Slopes slopes, int threads) {
                const plant::Region region = region_of(system.plant(), actions, slopes);
                released(threads,
                         [&](Team& team) { system.factorize(region, actions.data(), team); });
            },
            "actions"_a.noconvert(), "slopes"_a, "threads"_a)
        .def(
            "solve",
            [](const RuleSystem& system, Values vector, double accuracy) {
                double* const data = writing_all(system.size(), vector);
                return released(1, [&](Team& team) { return system.solve(data, accuracy, team); });
            },
            "vector"_a.noconvert(), "accuracy"_a)
        .def(
            "time_shares",
            [](const RuleSystem& system, Values shares, double alpha, double accuracy) {
                double* const data = writing_all(system.size(), shares);
                return released(
                    1, [&](Team& team) { return system.time_shares(data, alpha, accuracy, team); });
            },
            "shares"_a.noconvert(), "alpha"_a, "accuracy"_a);
}

}  // namespace pyrecover::bindings
