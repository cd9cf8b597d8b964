"""Opening a scenario file: YAML or JSON by its suffix, and anything else as a table."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from dgp.errors import InputError
from dgp.read import read_table
from dgp.read.files import check_size
from dgp.read.source import open_table
from dgp.read.text import decode
from estimators.analysis.common import announce

_NESTED = (".yaml", ".yml", ".json")


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, so that the country NO and the month 2020.10 survive."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_scenario_file(path: Path) -> Any:
    """A DataFrame of text indexed by row number, or nested lists and mappings of text."""
    if path.is_dir():
        raise InputError(f"The scenario {path} is a folder. Name a CSV, Excel or YAML file.")
    if path.suffix.casefold() not in _NESTED:
        return _table(path)
    try:
        check_size(path.stat().st_size, path.name)
        text, notices = decode(path.read_bytes(), None, path.name)
    except OSError as error:
        raise InputError(f"Cannot read the scenario {path}: {error.strerror}.") from None
    announce(notices)
    try:
        return yaml.load(text.replace("\xa0", " ").expandtabs(2), _TextLoader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        line = f" in line {mark.line + 1}" if mark else ""
        raise InputError(f"{path.name} is not valid YAML{line}: {problem}. Correct it.") from None


def _table(path: Path) -> pd.DataFrame:
    """Under two header rows, as in a wide panel, the columns are "country.variable"."""
    layout, table = open_table(path), read_table(path)
    announce(layout.grid.notices)
    if layout.above:
        names = zip(layout.above, layout.header, strict=True)
        table.columns = pd.Index([".".join(filter(None, pair)) for pair in names])
    return table
