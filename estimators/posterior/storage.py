"""The NetCDF file of a posterior. Its layout is described in docs/python.md."""

import io
import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pvar.common import atomic
from pvar.common.errors import UNCODED, InputError, Notice, code_of
from pvar.estimators.posterior.abroad import AbroadDraws
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.factors import FactorDraws
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.foreign import ForeignRecipe
from pvar.estimators.posterior.memory import MemoryDraws
from pvar.estimators.posterior.migrations import upgrade
from pvar.estimators.posterior.panel_storage import panel_dataset, stored_panel
from pvar.estimators.posterior.slower import SlowEquations
from pvar.estimators.system.factor_equations import FactorEquations
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.identities import Identities
from pvar.estimators.system.shocks import ShockLaw
from pvar.estimators.system.terms import Terms
from pvar.estimators.system.volatility import Volatility

FORMAT = "pvar posterior"
FORMAT_VERSION = 3

_DESCRIPTION = ("estimator", "settings", "seed", "notices", "timings", "triangular")
_ARRAYS = ("center", "scale", "order", "medians", "exogenous", "basis", "shock_pool", "percent")
_PARTS = {
    "identities": Identities,
    "filter": SeriesFilter,
    "recipe": ForeignRecipe,
    "factors": FactorDraws,
    "factor_equations": FactorEquations,
    "shock_law": ShockLaw,
    "memory": MemoryDraws,
    "abroad": AbroadDraws,
    "volatility": Volatility,
    "slower": SlowEquations,
}
# What a fit shares with its source is stored once.
_SHARED = ("blocks", "abroad", "factors", "factor_equations", "memory")


def write(fit: FittedModel, path: str | PathLike[str]) -> None:
    """Write `fit` beside `path` and then rename it, so that a failure damages nothing."""
    try:
        with atomic.replacing(Path(path)) as scratch, _PatientFile(scratch, "w+") as file:
            # On the main thread, Ctrl-C could break off a write under HDF5.
            with ThreadPoolExecutor(1) as aside:
                failure = aside.submit(_fill, file, fit).exception()
            if failure := file.failure or failure:
                raise failure
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some disk space, or choose "
            "another path."
        ) from error


class _PatientFile(io.FileIO):
    """Keeps a failure for later, because HDF5 crashes the process if a write fails under it."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        left = whole = memoryview(content).cast("B")
        try:
            while left:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = self.failure or error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


def _fill(file: io.FileIO, fit: FittedModel) -> None:
    """The coefficients are packed like the blocks' other fields, but without a copy in memory."""
    import h5netcdf

    xr.DataTree.from_dict(_groups(fit)).to_netcdf(file, engine="h5netcdf")
    group = "blocks"
    while fit.source is not None:
        fit, group = fit.source, f"source/{group}"
    arrays = [block.coefficients for block in fit.blocks]
    ends = np.cumsum([array.size for array in arrays])
    with h5netcdf.File(file, "a") as opened:
        opened[group].dimensions["coefficients_0"] = int(ends[-1])
        kind = np.result_type(*{array.dtype for array in arrays})
        packed = opened[group].create_variable("coefficients", ("coefficients_0",), kind)
        packed.attrs["shapes"] = json.dumps([array.shape for array in arrays])
        for array, end in zip(arrays, ends, strict=True):
            if array.size:
                packed[end - array.size : end] = array.ravel()


def _groups(fit: FittedModel) -> dict[str, xr.Dataset]:
    root = _dataset(fit, _ARRAYS)
    if fit.source:  # A group inherits its parent's dimensions, and the source has fewer series.
        root = root.rename_dims({name: f"all_{name}" for name in root.dims})
    description = {name: getattr(fit, name) for name in _DESCRIPTION} | {"terms": asdict(fit.terms)}
    description["notice_codes"] = [code_of(notice) for notice in fit.notices]
    root.attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "description": json.dumps(description),
    }
    diagnostics = {name: ("series", column.to_numpy()) for name, column in fit.diagnostics.items()}
    groups = {"/": root, "panel": panel_dataset(fit.panel), "diagnostics": xr.Dataset(diagnostics)}
    for name in _PARTS:
        if (part := getattr(fit, name)) is not None and not (fit.source and name in _SHARED):
            groups[name] = _dataset(part, [field.name for field in fields(part)])
    if fit.source is None:
        return groups | {"blocks": _packed(fit.blocks)}
    return groups | {
        f"source/{name.strip('/')}": each for name, each in _groups(fit.source).items()
    }


def read(path: str | PathLike[str], kind: type[FittedModel] = FittedModel) -> dict[str, Any]:
    """The fields of the fit, with any source made as `kind`, in a file of any version so far."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a saved posterior.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            _check_format(tree.attrs, path)
            return _fields(tree, kind)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{path} is damaged or is not a saved posterior ({error}). Give a file that "
            "`Posterior.save` or `experiment=fit` wrote."
        ) from error


def _check_format(attributes: dict[Any, Any], path: str | PathLike[str]) -> None:
    if attributes.get("format") != FORMAT:
        raise ValueError("it does not name its format")
    if attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attributes['format_version']}, and this pvar reads up "
            f"to version {FORMAT_VERSION}. Upgrade pvar."
        )


def _fields(tree: Any, kind: type[FittedModel]) -> dict[str, Any]:
    found = json.loads(tree.attrs["description"]) | _arrays(tree)
    codes = found.pop("notice_codes", [UNCODED] * len(found["notices"]))
    found["notices"] = tuple(map(Notice, codes, found["notices"]))
    found["panel"] = panel = stored_panel(tree["panel"])
    found["diagnostics"] = pd.DataFrame(_arrays(tree["diagnostics"]), panel.frame.columns)
    found["blocks"] = _unpacked(tree["blocks"]) if "blocks" in tree.children else []
    found |= {name: _arrays(tree[name]) for name in _PARTS if name in tree.children}
    upgrade(found, int(tree.attrs["format_version"]))
    found["terms"] = Terms(**found["terms"] | {"left_out": tuple(found["terms"]["left_out"])})
    found["blocks"] = [Block(**block) for block in found["blocks"]]
    found |= {name: part(**found[name]) for name, part in _PARTS.items() if name in found}
    if "source" in tree.children:
        source = kind(**_fields(tree["source"], kind))
        found |= {name: getattr(source, name) for name in _SHARED} | {"source": source}
    return found


def _packed(blocks: list[Block]) -> xr.Dataset:
    """Each field of all blocks end to end, with their shapes: NetCDF is slow with many arrays."""
    packed = xr.Dataset()
    for field in fields(Block):
        if field.name == "coefficients":
            continue
        arrays = [getattr(block, field.name) for block in blocks]
        values = np.concatenate([array.ravel() for array in arrays])
        shapes = json.dumps([array.shape for array in arrays])
        packed[field.name] = (f"{field.name}_0", values, {"shapes": shapes})
    return packed


def _unpacked(group: Any) -> list[dict[str, Any]]:
    if group.children:  # Format 1 has a group for each block.
        return [_arrays(group[str(number)]) for number in range(len(group.children))]
    arrays = {}
    for name, variable in group.data_vars.items():
        shapes = json.loads(variable.attrs["shapes"])
        pieces = np.split(variable.to_numpy(), np.cumsum(np.prod(shapes, axis=1))[:-1])
        arrays[name] = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
    return [dict(zip(arrays, block, strict=True)) for block in zip(*arrays.values(), strict=True)]


def _dataset(holder: object, names: Any) -> xr.Dataset:
    """The arrays that are not None. Axis 1 of `loadings`, say, is the dimension `loadings_1`."""
    arrays = {name: getattr(holder, name) for name in names}
    return xr.Dataset(
        {
            name: ([f"{name}_{axis}" for axis in range(np.ndim(array))], array)
            for name, array in arrays.items()
            if array is not None
        }
    )


def _arrays(group: Any) -> dict[str, Any]:
    return {
        name: variable.to_numpy() if variable.ndim else variable.item()
        for name, variable in group.data_vars.items()
    }
