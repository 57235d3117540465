// The kernels of a plant.
#pragma once

#include <optional>

#include "../plant/residual.h"
#include "../plant/rule_system.h"
#include "../plant/smoothing.h"
#include "../plant/tally.h"
#include "arrays.h"

namespace pyrecover::bindings {

inline plant::Bracket bracket_of(py::handle given, Index layers, Index& options) {
    const auto option = [&](const char* name) {
        plant::Option made{given.attr(name).attr("reward").cast<double>(), {}, options++};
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
                                 given.attr("is_optional").cast<bool>(),
                                 given.attr("wins_ties").cast<bool>()};
    if (!plant::is_well_formed(bracket, layers)) throw py::value_error("A step leaves the grid.");
    return bracket;
}

inline plant::Plant make_plant(const py::list& layers, std::array<double, 2> holding_cost,
                               std::array<std::optional<Index>, 2> limits, double alpha, double tie,
                               int instant_kinds) {
    plant::Plant made{{},
                      {holding_cost[0], holding_cost[1]},
                      {limits[0].value_or(plant::kNoLimit), limits[1].value_or(plant::kNoLimit)},
                      alpha,
                      tie,
                      instant_kinds,
                      false};
    for (const py::handle given : layers) {
        plant::Layer& layer = made.layers.emplace_back();
        layer.is_timed = given.attr("is_timed").cast<bool>();
        for (const py::handle bracket : given.attr("brackets")) {
            layer.brackets.push_back(bracket_of(bracket, layers.size(), made.options));
        }
        for (const py::handle choice : given.attr("at_once")) {
            layer.at_once.push_back(bracket_of(choice, layers.size(), made.options));
            made.gives_up_stock |= layer.at_once.back().needs_x1 || layer.at_once.back().needs_x2;
        }
    }
    return made;
}

using Slopes = std::optional<std::pair<double, double>>;  // none, if the boundary blocks

inline plant::Region region_of(const plant::Plant& plant, const py::array& array, Slopes slopes) {
    if (array.ndim() != 3 || array.size() == 0 || array.shape(0) != Index(plant.layers.size())) {
        throw py::value_error("Expected rows of states for each layer.");
    }
    const Index width = array.shape(2), height = array.shape(1);
    if (width - 1 > plant.limit[0] || height - 1 > plant.limit[1]) {
        throw py::value_error("The box passes a limit on the stocks.");
    }
    if (!slopes) return {width, height, width - 1, height - 1};
    return {width, height, plant.limit[0], plant.limit[1], slopes->first, slopes->second};
}

inline plant::Choosing choosing_of(const std::string& name) {
    if (name == "afresh") return plant::Choosing::kAfresh;
    if (name == "if_better") return plant::Choosing::kIfBetter;
    if (name == "never") return plant::Choosing::kNever;
    throw py::value_error("There is no way of choosing called " + name + ".");
}

template <class Array>
auto* writing_all(Index size, Array& array) {
    if (array.size() != size || size == 0) throw py::value_error("The arrays differ in size.");
    return array.mutable_data();
}

inline py::tuple improve_plant(const plant::Plant& plant, Slopes slopes, const Values& values,
                               double gain, const std::string& choosing, Actions actions,
                               Values residuals, std::optional<Values> leads) {
    const plant::Region region = region_of(plant, values, slopes);
    Action* const chosen = writing_all(values.size(), actions);
    double* const out = writing_all(values.size(), residuals);
    double* const least = leads ? writing_all(region.width * region.height, *leads) : nullptr;
    const plant::Choosing how = choosing_of(choosing);
    const plant::Improved improved = released(1, [&](Team& team) {
        return plant::improve(plant, region, values.data(), gain, how, chosen, out, least, team);
    });
    return py::make_tuple(improved.bounds.low, improved.bounds.high, improved.changes);
}

inline void define_plant(py::module_& module) {
    using plant::RuleSystem;
    py::class_<plant::Plant>(module, "Plant")
        .def(py::init(&make_plant), "layers"_a, "holding_costs"_a, "limits"_a, "alpha"_a, "tie"_a,
             "instant_kinds"_a);
    module.def("improve_plant", improve_plant, "plant"_a, "slopes"_a, "values"_a.noconvert(),
               "gain"_a, "choosing"_a, "actions"_a.noconvert(), "residuals"_a.noconvert(),
               "leads"_a.noconvert() = py::none());
    module.def(
        "smooth_plant",
        [](const plant::Plant& plant, Slopes slopes, Values values, double gain, Index pairs) {
            const plant::Region region = region_of(plant, values, slopes);
            double* const data = values.mutable_data();
            released(1, [&](Team& team) { plant::smooth(plant, region, data, gain, pairs, team); });
        },
        "plant"_a, "slopes"_a, "values"_a.noconvert(), "gain"_a, "pairs"_a);
    module.def(
        "tally_plant",
        [](const plant::Plant& plant, const Actions& actions, Values shares) {
            const plant::Region region = region_of(plant, actions, {{0, 0}});
            return plant::tally(plant, region, actions.data(), writing_all(actions.size(), shares));
        },
        "plant"_a, "actions"_a.noconvert(), "shares"_a.noconvert());
    py::class_<RuleSystem>(module, "RuleSystem")
        .def(py::init<const plant::Plant&, double, bool>(), "plant"_a, "alpha"_a,
             "by_rows"_a = false)
        .def_property_readonly("steps", &RuleSystem::steps)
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
            [](const RuleSystem& system, Values shares, double alpha, double accuracy,
               bool with_instants) {
                double* const data = writing_all(system.size(), shares);
                return released(1, [&](Team& team) {
                    return system.time_shares(data, alpha, accuracy, with_instants, team);
                });
            },
            "shares"_a.noconvert(), "alpha"_a, "accuracy"_a, "with_instants"_a = false);
}

}  // namespace pyrecover::bindings
