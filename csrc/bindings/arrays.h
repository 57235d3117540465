// NumPy arrays as the kernels take them, and calls that run without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "../model.h"
#include "../team.h"

namespace pyrecover::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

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

}  // namespace pyrecover::bindings
