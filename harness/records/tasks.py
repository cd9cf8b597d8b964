"""A task: one function call whose result is stored under a hash of everything that it needs."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pvar.harness.records.identity import code_version, fingerprint, seed_for
from pvar.harness.text.notices import collecting

__all__ = ["Task", "seed_for"]


class Task:
    """A call of a module-level function, which may run in another process or on another machine.

    An argument that is itself a Task is run first and replaced by its result. A parameter named
    `workers` is filled with the number of threads that the function may use.
    """

    def __init__(self, function: Callable[..., Any], /, **arguments: Any) -> None:
        if "<" in function.__qualname__:
            raise TypeError(f"A task needs a module-level function, not {function.__qualname__}.")
        self.function = function
        self.arguments = arguments
        self._digest: str | None = None

    @property
    def needs(self) -> dict[str, "Task"]:
        return {name: value for name, value in self.arguments.items() if isinstance(value, Task)}

    def digest(self) -> str:
        if self._digest is None:
            arguments = sorted(self.arguments.items())
            self._digest = fingerprint([code_version(), self.function, arguments])
        return self._digest


@dataclass(frozen=True)
class Call:
    """A task as it travels to a worker, with the stored results of the tasks that it needs."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    inputs: dict[str, bytes]
    threads: int


def execute(call: Call) -> bytes:
    """Run a call and return its value and notices, encoded for the store."""
    from pvar.common.progress import silenced
    from pvar.estimators.numerics.threads import single_threaded_blas
    from pvar.harness.storage import codec

    inputs = {name: codec.loads(content)["value"] for name, content in call.inputs.items()}
    arguments = call.arguments | inputs
    if "workers" in inspect.signature(call.function).parameters:
        arguments.setdefault("workers", call.threads)
    notices: list[str] = []
    with collecting(notices.append), single_threaded_blas(plugins=True), silenced():
        value = call.function(**arguments)
    return codec.dumps({"value": value, "notices": list(dict.fromkeys(notices))})
