"""Compiling kernels with numba: announced, and cached outside the installation."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from moqocs_cli.support.caching import cache_folder, digest

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. No fast-math: NaN has to stay visible."""
    # numba reads this setting as it decorates.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _kernel_folder()
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def kernel_part(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate, which spares it all reference counting."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


@functools.cache
def _kernel_folder() -> str:
    # numba notices a change only in a kernel's own file, not in what it calls. So the folder is named after them all.
    sources = (path.read_bytes() for path in sorted(_PACKAGE.glob("*/*.py")))
    return str(cache_folder() / "kernels" / digest(*(source for source in sources if b"support.compiling" in source)))


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith(_PACKAGE.name):
            self.announced = True
            log.info("Compiling for this machine. It takes some seconds and happens once.")

    def on_end(self, ended: Any) -> None:
        """Required of a listener."""


event.register("numba:compile", _Announcer())
