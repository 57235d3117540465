// The Python module pyrecover.solver._native. No other file knows of Python.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "ascent.h"
#include "bellman.h"
#include "chain/chain.h"
#include "direct/occupancy.h"
#include "direct/policy_system.h"
#include "plant/residual.h"
#include "plant/rule_system.h"
#include "plant/smoothing.h"
#include "relaxation.h"

namespace py = pybind11;
using namespace pybind11::literals;
using namespace pyrecover;

namespace {

// Arguments are declared noconvert: a kernel must never write to a hidden copy.
using Values = py::array_t<double, py::array::c_style>;
using Actions = py::array_t<Action, py::array::c_style>;

template <class T>
Grid<T> grid_of(T* data, const py::array& array) {
    if (array.ndim() != 2 || array.size() == 0) throw py::value_error("Expected rows of states.");
    return {data, array.shape(1), array.shape(0)};
}

template <class Array>
auto reading(const Array& array) {
    return grid_of(array.data(), array);
}

template <class Array>
auto writing(Array& array) {
    return grid_of(array.mutable_data(), array);
}

template <class T, class Array>
auto* writing_beside(Grid<T> values, Array& array) {
    const auto grid = writing(array);
    if (grid.width != values.width || grid.height != values.height) {
        throw py::value_error("The arrays differ in shape.");
    }
    return grid.data;
}

// Runs `work` without the GIL, and lets Ctrl-C end it.
template <class Work>
auto released(int threads, Work work) {
    try {
        py::gil_scoped_release release;
        Team team(threads, [] {
            py::gil_scoped_acquire acquire;
            return PyErr_CheckSignals() != 0;
        });
        return work(team);
    } catch (const Interrupted&) {
        throw py::error_already_set();
    }
}

// An edge is a slope, "linear" or "block".
Edge edge_of(const py::object& edge) {
    if (!py::isinstance<py::str>(edge)) return {Edge::kSlope, edge.cast<double>()};
    const auto name = edge.cast<std::string>();
    if (name != "linear" && name != "block") throw py::value_error("Unknown edge " + name);
    return {name == "linear" ? Edge::kLinear : Edge::kBlock, 0};
}

// The rate and the money of the event that `step` names. The rest of it must be as compiled.
Event event_for(const Step& step, const py::tuple& events) {
    for (const py::handle event : events) {
        if (event.attr("name").cast<std::string>() != step.name) continue;
        const auto outcomes = event.attr("outcomes").cast<py::tuple>();
        const auto [x1, x2] = outcomes[0].attr("step").cast<std::pair<int, int>>();
        const bool is_plain = outcomes.size() == 1 && event.attr("batch").cast<double>() == 1 &&
                              event.attr("stages").cast<int>() == 1;
        if (!is_plain || x1 != step.x1 || x2 != step.x2 ||
            event.attr("bit").cast<Action>() != step.bit) {
            break;
        }
        return {event.attr("rate").cast<double>(), outcomes[0].attr("reward").cast<double>(),
                event.attr("declined").attr("reward").cast<double>()};
    }
    throw py::value_error(std::string("No event matches the compiled step of ") + step.name);
}

Model make_model(const py::tuple& given, std::array<double, 2> holding_cost, double alpha,
                 Action control, const py::object& right, const py::object& top, double tie) {
    if (given.size() != kEvents) throw py::value_error("The events are not the compiled ones.");
    std::array<Event, kEvents> events;
    for (int event = 0; event < kEvents; ++event) events[event] = event_for(kSteps[event], given);
    return {events, holding_cost, alpha, control, edge_of(right), edge_of(top), tie};
}

void define_relaxation(py::module_& module, const char* name, Relaxation* relax) {
    module.def(
        name,
        [relax](const Model& model, Values values, double gain, Index count, int threads) {
            const auto grid = writing(values);
            const Relaxed relaxed = released(
                threads, [&](Team& team) { return relax(model, grid, gain, count, team); });
            return py::make_tuple(relaxed.span.low, relaxed.span.high, relaxed.gain);
        },
        "model"_a, "values"_a.noconvert(), "gain"_a, "count"_a, "threads"_a);
}

py::tuple improve_arrays(const Model& model, const Values& values, double gain, Actions actions,
                         std::optional<Values> residuals, int threads) {
    const auto grid = reading(values);
    Action* const best = writing_beside(grid, actions);
    double* const out = residuals ? writing_beside(grid, *residuals) : nullptr;
    const Span span =
        released(threads, [&](Team& team) { return improve(model, grid, gain, best, out, team); });
    return py::make_tuple(span.low, span.high);
}

py::tuple ascend_arrays(const Model& model, const Values& strip, double gain, double offset,
                        Values values, Actions actions, int threads) {
    const auto low_rows = reading(strip);
    const auto grid = writing(values);
    Action* const best = writing_beside(grid, actions);
    if (low_rows.width != grid.width || low_rows.height > grid.height) {
        throw py::value_error("The strip does not fit the box.");
    }
    const Ascent ascent = released(threads, [&](Team& team) {
        return ascend(model, low_rows, gain, offset, grid, best, team);
    });
    return py::make_tuple(ascent.span.low, ascent.span.high, ascent.coupled_rows);
}

plant::Bracket bracket_of(py::handle given, Index layers) {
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

plant::Plant make_plant(const py::list& layers, std::array<double, 2> holding_cost, double alpha,
                        double tie) {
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

plant::Region region_of(const plant::Plant& plant, const py::array& array, Slopes slopes) {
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

py::tuple improve_plant(const plant::Plant& plant, Slopes slopes, const Values& values, double gain,
                        const std::string& choosing, Actions actions, Values residuals,
                        std::optional<Values> clearance) {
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

void define_plant(py::module_& module) {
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

chain::Walk walk_of(const py::iterable& layers) {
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

chain::Chain make_chain(const chain::Walk& walk, const Actions& actions, double restart_rate,
                        chain::Pair start, std::array<double, 2> descent, bool has_tail) {
    const auto holds = [&](int axis, Index at) { return 0 <= at && at < actions.shape(axis); };
    if (actions.ndim() != 3 || !holds(0, walk.layers.back().table) || !holds(1, start[0]) ||
        !holds(2, start[1])) {
        throw py::value_error("Expected a table for each stage, which holds the start.");
    }
    const chain::Pair last{static_cast<chain::Node>(actions.shape(1) - 1),
                           static_cast<chain::Node>(actions.shape(2) - 1)};
    const chain::Setting setting{last, start, restart_rate, descent, has_tail};
    return released(1,
                    [&](Team& team) { return chain::Chain(walk, actions.data(), setting, team); });
}

// The exact evaluation of a fixed rule. Its arrays are indexed [x1, x2].
void define_chain(py::module_& module) {
    using chain::Chain;
    const auto array = [](const std::vector<double>& values) {
        return Values(static_cast<Index>(values.size()), values.data());
    };
    py::class_<chain::Walk>(module, "Walk").def(py::init(&walk_of), "layers"_a);
    py::class_<Chain>(module, "Chain")
        .def(py::init(&make_chain), "walk"_a, "actions"_a.noconvert(), "restart_rate"_a, "start"_a,
             "descent"_a, "has_tail"_a, py::keep_alive<1, 2>())
        .def_property_readonly("size", &Chain::size)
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

}  // namespace

PYBIND11_MODULE(_native, module) {
    define_plant(module);
    module.def("vector_path", [] { return kernels().name; });
    module.def("vector_paths", vector_paths);
    module.def("use_vector_path", use_vector_path, "name"_a);

    py::class_<Model>(module, "Model")
        .def(py::init(&make_model), "events"_a, "holding_costs"_a, "alpha"_a, "control"_a,
             "right"_a, "top"_a, "tie"_a)
        .def(
            "with_slopes",
            [](const Model& m, double right, double top) {
                return Model(m.events, m.holding_cost, m.alpha, m.optional, {Edge::kSlope, right},
                             {Edge::kSlope, top}, m.tie);
            },
            "right"_a, "top"_a);

    define_relaxation(module, "jacobi", jacobi);
    define_relaxation(module, "red_black", red_black);
    define_relaxation(module, "lexicographic", lexicographic);
    define_relaxation(module, "line_gauss_seidel", line_gauss_seidel);

    module.def("improve", improve_arrays, "model"_a, "values"_a.noconvert(), "gain"_a,
               "actions"_a.noconvert(), "residuals"_a.noconvert(), "threads"_a);
    module.def("ascend", ascend_arrays, "model"_a, "strip"_a.noconvert(), "gain"_a, "offset"_a,
               "values"_a.noconvert(), "actions"_a.noconvert(), "threads"_a);
    module.def(
        "coupled_size",
        [](const Actions& actions) {
            const Coupled coupled = coupled_of(reading(actions));
            return py::make_tuple(coupled.columns.size(), coupled.height);
        },
        "actions"_a.noconvert());

    module.def(
        "magnitudes", [](const Values& values) { return magnitudes(reading(values)); },
        "values"_a.noconvert());
    module.def(
        "incomes",
        [](const Model& model, const Actions& actions, Values out) {
            incomes(model, reading(actions), writing_beside(reading(actions), out));
        },
        "model"_a, "actions"_a.noconvert(), "out"_a.noconvert());
    module.def(
        "occupancy",
        [](const Model& model, const Actions& actions, double leak, Values times, int threads) {
            if (model.right.rule != Edge::kBlock || model.top.rule != Edge::kBlock) {
                throw py::value_error("The edges must block.");
            }
            const auto grid = reading(actions);
            double* const out = writing_beside(grid, times);
            released(threads, [&](Team& team) { occupancy(model, grid, leak, out, team); });
        },
        "model"_a, "actions"_a.noconvert(), "leak"_a, "times"_a.noconvert(), "threads"_a);

    py::class_<PolicySystem>(module, "PolicySystem")
        .def(py::init<const Model&>(), "model"_a)
        .def_property_readonly("leak", &PolicySystem::leak)
        .def_property_readonly("work", &PolicySystem::work)
        .def(
            "factorize",
            [](PolicySystem& system, const Actions& actions, int threads) {
                const auto grid = reading(actions);
                released(threads, [&](Team& team) { system.factorize(grid, team); });
            },
            "actions"_a.noconvert(), "threads"_a)
        .def(
            "solve",
            [](const PolicySystem& system, Values vector) {
                const auto grid = writing(vector);
                released(1, [&](Team& team) { system.solve(grid, team); });
            },
            "vector"_a.noconvert());

    define_chain(module);
}
