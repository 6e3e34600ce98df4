"""Builds the Python package, whose extension is a target of the CMake project."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        folder = Path(self.build_temp).resolve()
        options = [
            "-DMVDB_BUILD_PYTHON=ON",
            "-DCMAKE_EXPORT_COMPILE_COMMANDS=OFF",
            f"-DPython_EXECUTABLE={sys.executable}",
        ]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(len(os.sched_getaffinity(0))))
        try:
            subprocess.run(["cmake", ROOT, "--preset=release", "-B", folder, *options], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"{error}\nscripts/install-packages build python installs what mvdb needs.")
        subprocess.run(["cmake", "--build", folder, "-t", "mvdb_python", "-j", jobs], check=True)
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "python/mvdb" / target.name, target)


setup(
    version=re.findall(r"mvdb VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    package_dir={"": "python"},
    packages=["mvdb"],
    package_data={"mvdb": ["py.typed", "*.pyi"]},
    ext_modules=[Extension("mvdb._engine", sources=[])],
    cmdclass={"build_ext": BuildWithCMake},
)
