"""Builds the three extensions. Everything else is declared in pyproject.toml."""

from pathlib import Path
from typing import NamedTuple

import numpy
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class Flags(NamedTuple):
    #: Each compiler is kept from fusing multiplies and adds, so that all processors round alike.
    optimize: list[str]
    threads: list[str]
    math_libraries: list[str]


GCC_AND_CLANG = Flags(["-O3", "-ffp-contract=off"], ["-pthread"], ["m"])
# /utf-8 is for the Greek letters in the sources.
MSVC = Flags(["/O2", "/fp:precise", "/utf-8"], [], [])

# Each compiler that runs at once takes up to half a gigabyte.
MOST_JOBS = 8


class BuildExtensions(build_ext):
    """Adds the flags once the compiler is known."""

    def build_extension(self, extension: Extension) -> None:
        add_flags(extension, self.compiler.compiler_type)
        super().build_extension(extension)


def add_flags(extension: Extension, compiler_type: str) -> None:
    flags = MSVC if compiler_type == "msvc" else GCC_AND_CLANG
    extension.extra_compile_args += flags.optimize
    if isinstance(extension, Pybind11Extension):
        extension.extra_compile_args += flags.threads
        extension.extra_link_args += flags.threads
    else:
        extension.libraries += flags.math_libraries


def files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path("csrc").rglob(pattern))


solver = Pybind11Extension(
    "pyrecover.solver._native", files("*.cpp"), depends=files("*.h"), cxx_std=17
)
events = Extension(
    "pyrecover.simulation._events",
    ["pyrecover/simulation/_events.pyx"],
    include_dirs=[numpy.get_include()],
    library_dirs=[str(Path(numpy.__file__).parent / "random" / "lib")],
    libraries=["npyrandom"],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
)
rows = Extension("pyrecover.files._rows", ["pyrecover/files/_rows.pyx"])

if __name__ == "__main__":
    ParallelCompile("PYRECOVER_BUILD_JOBS", max=MOST_JOBS).install()
    setup(
        ext_modules=[solver, *cythonize([events, rows], build_dir="build/cython")],
        cmdclass={"build_ext": BuildExtensions},
    )
