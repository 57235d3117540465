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

// Gives up the GIL for its lifetime. Use it in place of pybind11's gil_scoped_release.
//
// Before version 3.14, Python ends a thread that asks for the GIL while the interpreter shuts
// down, by unwinding its stack. Unwinding through a destructor aborts the process, so the thread
// is put to sleep for good instead, as later versions do themselves.
class WithoutGil {
  public:
    ~WithoutGil() { acquire(); }

    // Runs Python's signal handlers. Returns whether one of them raised an exception.
    bool is_interrupted() {
        acquire();
        const bool has_raised = PyErr_CheckSignals() != 0;
        state_ = PyEval_SaveThread();
        return has_raised;
    }

  private:
    void acquire() {
        try {
            PyEval_RestoreThread(state_);
        } catch (...) {
            for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    }

    PyThreadState* state_ = PyEval_SaveThread();
};

// Runs `work` without the GIL, and lets Ctrl-C end it.
template <class Work>
auto released(int threads, Work work) {
    try {
        WithoutGil gil;
        Team team(threads, [&] { return gil.is_interrupted(); });
        return work(team);
    } catch (const Interrupted&) {
        throw py::error_already_set();
    }
}

}  // namespace pyrecover::bindings
