"""`pvar fit panel.csv` stands for `pvar experiment=fit data=file data.path=panel.csv`."""

import os
from pathlib import Path

from pvar.common.errors import InputError
from pvar.harness.records.describe import CONFIG_FOLDER


def spelt_out(words: list[str], config_dir: Path | None) -> list[str]:
    """The settings, with a leading experiment's name and any bare paths written in full."""
    roots = filter(None, (CONFIG_FOLDER, config_dir))
    studies = {path.stem for root in roots for path in (root / "experiment").glob("*.yaml")}
    if words and "=" not in words[0] and words[0].endswith((".yaml", ".yml")):
        return [f"experiment={words[0]}", *words[1:]]
    if not words or words[0] not in studies:
        if words and "=" not in words[0] and os.path.isfile(words[0]):
            raise InputError(
                f"Name an experiment: `pvar describe {words[0]}` or `pvar fit {words[0]}`."
            )
        return words
    study, *rest = words
    paths = [word for word in rest if _is_path(word)]
    settings = [word for word in rest if word not in paths]
    implied = {"experiment": study} | (_source(paths) if paths else {})
    for word in settings:
        key, _, value = word.lstrip("+").partition("=")
        if implied.get(key, value) != value:
            raise InputError(
                f"{word} contradicts `pvar {' '.join([study, *paths])}`. Drop one of them."
            )
    return [*(f"{key}={value}" for key, value in implied.items()), *settings]


def _is_path(word: str) -> bool:
    return (
        os.path.exists(word) or not ("=" in word or word.startswith("~")) or word.startswith("~/")
    )


def _source(paths: list[str]) -> dict[str, str]:
    from pvar.harness.config.compose import quote

    first = Path(paths[0]).expanduser()
    if len(paths) == 1 and (first.suffix == ".nc" or (first / "posterior.nc").is_file()):
        return {"posterior": quote(paths[0])}
    return {"data": "file", "data.path": f"[{','.join(map(quote, paths))}]"}
