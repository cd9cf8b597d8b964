"""Finding the results that running their command today would not give."""

import functools
import os
from collections.abc import Callable

from pvar.common.errors import Notice, listing
from pvar.harness.records.identity import code_version
from pvar.harness.records.results import Result
from pvar.harness.records.targets import same_choices
from pvar.harness.storage.files import file_hash
from pvar.harness.storage.inputs import named_files


def mark_outdated(results: list[Result]) -> None:
    """Set `changed` on the results, oldest first, whose inputs are no longer as they read them."""
    hash_now = functools.cache(file_hash)
    with_data = [result for result in reversed(results) if result.data_hash]
    for result in results:
        result.changed = changed_inputs(result, hash_now)
        latest = next((other for other in with_data if _same_source(result, other)), result)
        if result.data_hash and result.data_hash != latest.data_hash:
            result.changed = result.changed or ["the data"]


def changed_inputs(result: Result, hash_now: Callable[[str], str] = file_hash) -> list[str]:
    """The names of the files that have changed, or that have left or joined a folder of inputs.

    Inputs that are gone altogether do not count: an output folder may travel without its data.
    """

    def place(name: str) -> str:
        return os.path.normpath(result.out.resolve() / name)

    paths = {place(name): old for name, old in result.inputs.items()}
    changed = [
        path
        for path, old in paths.items()
        if os.path.isfile(path) and os.access(path, os.R_OK) and hash_now(path) != old
    ]
    for name, before in result.listings.items():
        if now := {os.path.normpath(path) for path in named_files(place(name))}:
            changed += sorted(now ^ set(map(place, before)))
    return list(dict.fromkeys(map(os.path.basename, changed)))


def _same_source(old: Result, new: Result) -> bool:
    """Whether both jobs asked for the same panel."""
    pairs = [
        (old.settings.get(key), new.settings.get(key)) for key in ("seed", "posterior", "data")
    ]
    return all(
        a == b or (old.code != new.code and same_choices(a, b, old.format)) for a, b in pairs
    )


def caveats(results: list[Result]) -> list[Notice]:
    found = []
    if outdated := [result for result in results if result.changed]:
        inputs = list(dict.fromkeys(name for result in outdated for name in result.changed))
        text = (
            f"Outdated, because {listing(inputs, 3)} changed afterwards: "
            f"{listing([result.name for result in outdated], 3)}. Run them again."
        )
        found.append(Notice("outdated", text))
    versions = sorted({result.code for result in results})
    if len(versions) > 1:
        text = (
            f"These results come from different code versions ({listing(versions)}), named in the "
            "table of jobs. Run the older jobs' commands again before you compare them."
        )
        found.append(Notice("mixed_code", text))
    elif versions and versions != [code_version()]:
        text = (
            f"These results come from another code version ({versions[0]}) than this pvar's "
            f"({code_version()}), which may give other numbers. Their commands compute them anew."
        )
        found.append(Notice("other_code", text))
    return found
