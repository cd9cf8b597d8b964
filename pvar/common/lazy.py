"""Load slow libraries late and quickly. A small fit takes less time than its imports."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from threading import RLock
from typing import TYPE_CHECKING, Any, Generic, TypeVar

Value = TypeVar("Value")
_one_at_a_time = RLock()


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector, which would search the new modules again and again."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > 10_000 and not gc.get_freeze_count():
            # This moves them to the oldest generation without a search.
            gc.freeze()
            gc.unfreeze()
        gc.enable()


class _Library:
    """Stands for a module, and imports it at the first use of one of its names."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        # Two threads that import parts of one library can see each other's half-made modules.
        with _one_at_a_time, importing():
            vars(self)[name] = value = getattr(import_module(self._module), name)
        return value


# A module that names these in annotations needs `from __future__ import annotations`.
if TYPE_CHECKING:
    import xarray as xr
    from scipy import linalg, sparse, special
else:
    linalg, sparse, special = (_Library(f"scipy.{n}") for n in ("linalg", "sparse", "special"))
    xr = _Library("xarray")

__all__ = ["Deferred", "importing", "linalg", "sparse", "special", "xr"]


class Deferred(Generic[Value]):
    """A dataclass field that takes a value, or a function that makes it when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, instance: object, value: Value | Callable[[], Value]) -> None:
        vars(instance)[self.name] = value

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            raise AttributeError(self.name)  # To a dataclass, this says that there is no default.
        if callable(value := vars(instance)[self.name]):
            value = vars(instance)[self.name] = value()
        return value
