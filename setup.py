"""Builds the two extensions. Everything else is declared in pyproject.toml."""

from pathlib import Path

import numpy
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import Extension, setup

# Without fused multiply-adds, every processor rounds alike.
FLAGS = ["-O3", "-ffp-contract=off"]


def files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path("csrc").rglob(pattern))


core = Pybind11Extension(
    "pyrecover.solver._native",
    files("*.cpp"),
    depends=files("*.h"),
    cxx_std=17,
    extra_compile_args=[*FLAGS, "-pthread"],
    extra_link_args=["-pthread"],
)
events = Extension(
    "pyrecover.simulation._events",
    ["pyrecover/simulation/_events.pyx"],
    include_dirs=[numpy.get_include()],
    library_dirs=[str(Path(numpy.__file__).parent / "random" / "lib")],
    libraries=["npyrandom", "m"],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    extra_compile_args=FLAGS,
)

ParallelCompile("PYRECOVER_BUILD_JOBS", max=8).install()
setup(ext_modules=[core, *cythonize([events], build_dir="build/cython")])
