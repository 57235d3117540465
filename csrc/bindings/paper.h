// The kernels of the paper's model.
#pragma once

#include <optional>

#include "../ascent.h"
#include "../bellman.h"
#include "../direct/occupancy.h"
#include "../direct/policy_system.h"
#include "../relaxation.h"
#include "arrays.h"

namespace pyrecover::bindings {

// An edge is a slope, "linear" or "block".
inline Edge edge_of(const py::object& edge) {
    if (!py::isinstance<py::str>(edge)) return {Edge::kSlope, edge.cast<double>()};
    const auto name = edge.cast<std::string>();
    if (name != "linear" && name != "block") throw py::value_error("Unknown edge " + name);
    return {name == "linear" ? Edge::kLinear : Edge::kBlock, 0};
}

// The rate and the money of the event that `step` names. The rest of it must be as compiled.
inline Event event_for(const Step& step, const py::tuple& events) {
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

inline Model make_model(const py::tuple& given, std::array<double, 2> holding_cost, double alpha,
                        Action control, const py::object& right, const py::object& top,
                        double tie) {
    if (given.size() != kEvents) throw py::value_error("The events are not the compiled ones.");
    std::array<Event, kEvents> events;
    for (int event = 0; event < kEvents; ++event) events[event] = event_for(kSteps[event], given);
    return {events, holding_cost, alpha, control, edge_of(right), edge_of(top), tie};
}

inline void define_relaxation(py::module_& module, const char* name, Relaxation* relax) {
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

inline py::tuple improve_arrays(const Model& model, const Values& values, double gain,
                                Actions actions, std::optional<Values> residuals, int threads) {
    const auto grid = reading(values);
    Action* const best = writing_beside(grid, actions);
    double* const out = residuals ? writing_beside(grid, *residuals) : nullptr;
    const Span span =
        released(threads, [&](Team& team) { return improve(model, grid, gain, best, out, team); });
    return py::make_tuple(span.low, span.high);
}

inline py::tuple ascend_arrays(const Model& model, const Values& strip, double gain, double offset,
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

inline void define_paper(py::module_& module) {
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
}

}  // namespace pyrecover::bindings
