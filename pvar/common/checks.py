"""Checks of single settings."""

import math
from numbers import Integral, Real

from pvar.common.errors import InputError


def require_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (whole and least <= int(value) <= (most or math.inf)):  # type: ignore[call-overload]
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name}={value!r} is not allowed. Set it to a whole number {span}.")


def require_above(name: str, value: object, bound: float = 0) -> None:
    """Refuse anything but a finite number above `bound`."""
    if not (isinstance(value, Real) and bound < float(value) < math.inf):
        raise InputError(f"{name}={value!r} is not allowed. Set it to a number above {bound:g}.")


def require_between(name: str, value: object, least: float, most: float) -> None:
    """Refuse anything but a number from `least` to `most`."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name}={value!r} is not allowed. Set it from {least:g} to {most:g}.")


def require_flag(name: str, value: object) -> None:
    """Refuse anything but True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name}={value!r} is not allowed. Set it to true or false.")
