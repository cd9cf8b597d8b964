"""Opening a scenario file: YAML or JSON by its suffix, and anything else as a table."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from pvar.common.errors import InputError
from pvar.dgp.formats.files import check_size, find_files
from pvar.dgp.formats.text import decode
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.side.messages import own_remedies, reworded
from pvar.estimators.forecast.entry_keys import KEYS, VALUE_KEYS, key_of
from pvar.estimators.posterior.common import announce

NESTED = (".yaml", ".yml", ".json")
_HEADER = "series,date,level"
# A minus sign that stands alone as a value, which YAML would take for the start of a list.
_LONE_MINUS = re.compile(r"(?<=:) +-(?=[ \r]*(?:#.*)?$| *[,}])", re.MULTILINE)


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


@own_remedies(_HEADER)
def read_scenario_file(path: Path) -> Any:
    """A DataFrame indexed by row number, or nested lists and mappings of text."""
    if path.is_dir():
        raise InputError(f"The scenario {path} is a folder. Name a CSV, Excel or YAML file.")
    if path.suffix.casefold() not in NESTED:
        if len(files := find_files([path])) > 1:
            raise InputError(f"The scenario {path} matches {len(files)} files. Name one.")
        return _table(path)
    return read_nested(path, "scenario", _HEADER)


def read_nested(path: Path, what: str, header: str) -> Any:
    """A YAML or JSON file as lists and mappings of text. `what` and `header` are for messages."""
    try:
        check_size(path.stat().st_size, path.name)
        text, notices = decode(path.read_bytes(), None, path.name)
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror}.") from None
    announce(reworded(notice, header) for notice in notices)
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").expandtabs(2)
    try:
        return yaml.load(_LONE_MINUS.sub(' "-"', text), _TextLoader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        line = f" in line {mark.line + 1}" if mark else ""
        raise InputError(f"{path.name} is not valid YAML{line}: {problem}. Correct it.") from None


def _table(path: Path) -> pd.DataFrame:
    """Values as numbers, and the rest as text. Two header rows join as "country.variable"."""
    table = open_table(path)
    announce(reworded(notice, _HEADER) for notice in table.grid.notices)
    pairs = zip(table.above or [""] * len(table.header), table.header, strict=True)
    names = [".".join(filter(None, pair)) for pair in pairs]
    # A wide table's dates may stand under an empty corner.
    names[0] = names[0] or "date"
    keys = [key_of(name) for name in names]
    values = [i for i, key in enumerate(keys) if key in VALUE_KEYS]
    if not {"series", "country", "variable", *VALUE_KEYS} & set(keys):
        values = [i for i, key in enumerate(keys) if key not in KEYS]
    cells = np.column_stack([table.texts(column) for column in range(len(names))])
    cells[:, values] = table.numbers(values)
    return pd.DataFrame(cells, pd.Index(table.rows, name="row"), names)
