"""Compile the Cython kernels. All other packaging is in pyproject.toml."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The last two make ARM64 compute as x86-64 does: its `char` is unsigned, and it fuses products with sums.
FLAGS = ["-O2", "-g0", "-fsigned-char", "-ffp-contract=off"]
if os.environ.get("PORTABLE"):  # Kernels take the path of a processor that has no wide vectors.
    FLAGS += ["-D__builtin_cpu_supports(feature)=0"]
elif sysconfig.get_platform().endswith("x86_64"):
    FLAGS += ["-mpopcnt"]  # It is in numpy's own baseline. Wider instructions are chosen at run time.
if os.environ.get("SANITIZE"):  # as .ci/variant sets it. Unoptimised, so that no stray read is dropped.
    FLAGS += ["-O0", "-g1", f"-fsanitize={os.environ['SANITIZE']}", "-fno-sanitize-recover=all"]
APP = Path("genodb/_app")  # a link to app/, which is installed under this name
HEADERS = [str(path) for path in APP.rglob("*.h")]

kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=[str(APP)],
        depends=HEADERS,
        extra_compile_args=FLAGS,
    )
    for path in sorted(APP.rglob("*.pyx"))
]

# Cython's support code is compiled once, and not into each kernel, which would triple the time of a build.
SUPPORT = "genodb._app.runtime._cython_support"


class ReusingBuild(build_ext):
    """An editable install builds in an empty folder, and would compile even kernels that are current."""

    def build_extension(self, extension: Extension) -> None:
        built, target = (
            Path(self.get_ext_filename(extension.name)),
            Path(self.get_ext_fullpath(extension.name)),
        )
        if self.editable_mode and built.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(built, target)
        super().build_extension(extension)


def generate_c() -> list[Extension]:
    return cythonize(
        [*kernels, Extension(SUPPORT, [], extra_compile_args=FLAGS)],
        shared_utility_qualified_name=SUPPORT,
        build_dir="build/generated",
        nthreads=os.cpu_count() or 1,
        compiler_directives={
            "language_level": 3,
            # Kernels check their inputs themselves, once, outside their loops.
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
            "autotestdict": False,
        },
    )


if __name__ == "__main__":  # Where processes do not fork, Cython's workers import this file.
    setup(
        cmdclass={"build_ext": ReusingBuild},
        # A source distribution holds no C, and generating it takes a minute.
        ext_modules=[] if {"egg_info", "sdist"} & set(sys.argv) else generate_c(),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
