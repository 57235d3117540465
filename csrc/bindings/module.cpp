// The Python module pyrecover.solver._native. Only this folder knows of Python. Its parts are
// headers, since each further file that includes pybind11 would lengthen the build markedly.
#include "paper.h"
#include "plan.h"
#include "plant.h"
#include "window.h"

PYBIND11_MODULE(_native, module) {
    using namespace pyrecover;
    using namespace pyrecover::bindings;
    // pybind11 gives up the GIL on its first use of NumPy, which is safe now but not at exit.
    py::dtype::of<double>();
    module.def("vector_path", [] { return kernels().name; });
    module.def("vector_paths", vector_paths);
    module.def("use_vector_path", use_vector_path, "name"_a);
    define_paper(module);
    define_plant(module);
    define_plan(module);
    define_window(module);
}
