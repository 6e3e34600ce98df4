"""Builds the Python package, whose extension and command are targets of the CMake project."""

import contextlib
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


def configure(folder: Path) -> None:
    """One folder serves every Python, so the engine is compiled only once."""
    options = ["-U*Python*", "-UPYBIND11*", "-DMVDB_BUILD_PYTHON=ON"]
    options += ["-DCMAKE_EXPORT_COMPILE_COMMANDS=OFF", f"-DPython_EXECUTABLE={sys.executable}"]
    with contextlib.suppress(ImportError):
        options.append(
            f"-DPYBIND11_INCLUDE_DIR={importlib.import_module('pybind11').get_include()}"
        )
    try:
        subprocess.run(["cmake", ROOT, "--preset=release", "-B", folder, *options], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{error}\nscripts/install-packages build python installs what mvdb needs.")


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        folder = ROOT / "build/package"
        configure(folder)
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(len(os.sched_getaffinity(0))))
        targets = ["-t", "mvdb_python", "mvdb_cli"]
        subprocess.run(["cmake", "--build", folder, *targets, "-j", jobs], check=True)
        module = Path(self.get_ext_fullpath(extension.name))
        copies = {
            module: folder / "python/mvdb" / module.name,
            module.parent / "bin/mvdb": folder / "mvdb",
        }
        for library in map(Path, os.environ.get("MVDB_BUNDLED_LIBRARIES", "").split()):
            copies[module.parent / "lib/mvdb" / library.name] = library
        for target, built in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            subprocess.run(["strip", "-o", target, built], check=True)


setup(
    version=re.findall(r"mvdb VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    package_dir={"": "python"},
    packages=["mvdb", "mvdb.spark"],
    py_modules=["_mvdb_command"],
    package_data={"mvdb": ["py.typed", "*.pyi"]},
    include_package_data=False,
    ext_modules=[Extension("mvdb._engine", sources=[])],
    cmdclass={"build_ext": BuildWithCMake},
)
