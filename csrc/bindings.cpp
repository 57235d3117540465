// The Python module pyrecover.solver._core. No other file knows of Python.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "ascent.h"
#include "bellman.h"
#include "direct/policy_system.h"
#include "sweeps.h"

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

template <class Array>
auto* writing_beside(Grid<const double> values, Array& array) {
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

Model make_model(const py::object& params, double alpha, Action control, const py::object& right,
                 const py::object& top, double tie) {
    const auto field = [&](const char* name) { return params.attr(name).cast<double>(); };
    return {{field("demand_rate"), field("return_rate"), field("manufacturing_rate"),
             field("remanufacturing_rate"), field("serviceable_holding_cost"),
             field("return_holding_cost"), field("price"), field("salvage_value"),
             field("manufacturing_cost"), field("remanufacturing_cost")},
            alpha,
            control,
            edge_of(right),
            edge_of(top),
            tie};
}

void define_sweep(py::module_& module, const char* name, Sweep* sweep) {
    module.def(
        name,
        [sweep](const Model& model, Values values, double gain, Index count, int threads) {
            const auto grid = writing(values);
            const Swept swept = released(
                threads, [&](Team& team) { return sweep(model, grid, gain, count, team); });
            return py::make_tuple(swept.span.low, swept.span.high, swept.gain);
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

}  // namespace

PYBIND11_MODULE(_core, module) {
    module.def("vector_path", [] { return kernels().name; });
    module.def("vector_paths", vector_paths);
    module.def("use_vector_path", use_vector_path, "name"_a);

    py::class_<Model>(module, "Model")
        .def(py::init(&make_model), "params"_a, "alpha"_a, "control"_a, "right"_a, "top"_a,
             "tie"_a);

    define_sweep(module, "jacobi", jacobi);
    define_sweep(module, "red_black", red_black);
    define_sweep(module, "lexicographic", lexicographic);
    define_sweep(module, "line_gauss_seidel", line_gauss_seidel);

    module.def("improve", improve_arrays, "model"_a, "values"_a.noconvert(), "gain"_a,
               "actions"_a.noconvert(), "residuals"_a.noconvert(), "threads"_a);
    module.def("ascend", ascend_arrays, "model"_a, "strip"_a.noconvert(), "gain"_a, "offset"_a,
               "values"_a.noconvert(), "actions"_a.noconvert(), "threads"_a);
    module.def(
        "core_of",
        [](const Actions& actions) {
            const Core core = core_of(reading(actions));
            return py::make_tuple(core.columns.size(), core.height);
        },
        "actions"_a.noconvert());

    py::class_<PolicySystem>(module, "PolicySystem")
        .def(py::init<const Model&>(), "model"_a)
        .def_property_readonly("leak", &PolicySystem::leak)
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
