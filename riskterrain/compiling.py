"""Compiling loops with numba, which is imported only when the first of them runs."""

from collections.abc import Callable
from threading import RLock
from typing import Any

from riskterrain.interpreter import at_fork

_PLAIN_SECONDS = 0.3  # about half of what numba takes to load
_spent = 0.0
_LOADING = RLock()
at_fork(before=_LOADING.acquire, after_in_parent=_LOADING.release, after_in_child=_LOADING.release)


class Compiled:
    """A function that runs without the GIL. Its code is cached on disk wherever numba finds a folder to write to.

    `plain` is the function as it was written.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.plain, self._machine = function, None

    def _loaded(self) -> Any:
        if self._machine is None:
            with _LOADING:
                import numba

                options = {"nogil": True, "error_model": "numpy"}
                try:
                    self._machine = self._machine or numba.njit(cache=True, **options)(self.plain)
                except RuntimeError:
                    self._machine = numba.njit(**options)(self.plain)
        return self._machine

    @property
    def _numba_type_(self) -> Any:
        """Lets one compiled function call another."""
        return self._loaded()._numba_type_

    @property
    def cache_folder(self) -> str | None:
        folder: str | None = self._loaded().stats.cache_path
        return folder

    def __call__(self, *arguments: Any) -> Any:
        return self._loaded()(*arguments)


def is_worth_loading(seconds: float) -> bool:
    """For work that would take about this long without a compiled loop. It adds up over the life of the process."""
    global _spent
    _spent += seconds
    return _spent > _PLAIN_SECONDS


def compiled(function: Callable[..., Any]) -> Compiled:
    return Compiled(function)
