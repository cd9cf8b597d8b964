"""Series keys, which pack a country and a variable's codes into one name: ICP.M.DE.N.000000."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from pvar.dgp.names.countries import country_share, iso_code

_FREQUENCIES = frozenset("AQMWDB")
_KEY = re.compile(r"(?:^|.*[( ])([A-Z0-9_@-]+(?:[.:][A-Z0-9_@-]+)+)\)?")
_DBNOMICS_ID = re.compile(r"(?:^|\()[\w-]+/[\w@.-]+/([\w-]+(?:\.[\w-]+)+)\)?$")


def key_parts(name: str) -> list[str]:
    """The codes of the key that ends `name`, if they show a frequency as the ECB's and BIS's do."""
    match = _KEY.fullmatch(unicodedata.normalize("NFKC", name).upper())
    parts = re.split("[.:]", match[1]) if match else []
    if len(parts) > 4 and parts[0].isdigit():  # The ECB's older exports number the data set.
        parts = parts[1:]
    if len(parts) > 4 and parts[1] in _FREQUENCIES and not iso_code(parts[0]):
        return parts
    # Short keys must be in capitals: m.us is a variable and a country.
    is_key = match and match[1] in name and parts[0] in _FREQUENCIES
    return parts if is_key else []


def split_keys(headers: Sequence[str]) -> list[tuple[str, str]] | None:
    """(country, variable) for headers that all end in a key, or in an id of DBnomics.

    The variable is blank if nothing is left for it. A key without a country stands for one.
    """
    ids = [_DBNOMICS_ID.search(header) for header in headers]
    keys = [match[1].split(".") for match in ids if match]
    if len(keys) < len(headers):
        keys = [key_parts(header) for header in headers]
        if min(map(len, keys), default=0) < 3:
            return None
    # The keys of one data set have their country in one place.
    families = defaultdict(list)
    for number, key in enumerate(keys):
        families[len(key), "" if all(ids) or key[0] in _FREQUENCIES else key[0]].append(number)
    pairs: dict[int, tuple[str, str]] = {}
    for members in families.values():
        pairs.update(zip(members, _split_family([keys[i] for i in members], all(ids)), strict=True))
    return [pairs[number] for number in range(len(keys))]


def _split_family(keys: list[list[str]], dbnomics: bool) -> list[tuple[str, str]]:
    parts = [
        part
        for part in zip(*keys, strict=True)
        if not (set(part) <= _FREQUENCIES - {"B"} and (dbnomics or len(set(part)) == 1))
    ]
    # Counting, rather than a share, keeps a constant SA from passing for Saudi Arabia.
    countries = max(parts, key=lambda part: len({*map(iso_code, part)} - {None}), default=())
    if country_share(countries) == 0:
        return [(".".join(key), "") for key in keys]
    rest = [part for part in parts if part is not countries]
    mark = "_" if dbnomics else "."
    return [(country, mark.join(part[i] for part in rest)) for i, country in enumerate(countries)]


def without_country(keys: Sequence[str], countries: Sequence[str]) -> list[str] | None:
    """The variables behind keys such as DEU.PPPEX.A, given each key's country.

    None unless one place in the keys repeats the country. A frequency at either end goes too.
    """
    cut = [re.split("[.:]", key) for key in keys]
    if not all(len(parts) > 2 or (parts[0] in _FREQUENCIES and len(parts) == 2) for parts in cut):
        return None
    for place in range(min(map(len, cut))):
        pairs = {(parts[place], country) for parts, country in zip(cut, countries, strict=True)}
        same = sum(a == b or (iso_code(a) or a) == iso_code(b) for a, b in pairs)
        known = sum(a == b or iso_code(b) is not None for a, b in pairs)
        # Where no country is listed, the IMF's form must do: an ISO code first, a frequency last.
        like_imf = place == 0 and all(len(p[0]) == 3 and p[-1] in _FREQUENCIES for p in cut)
        repeats = (
            2 * same > known if known else like_imf and len({a for a, _ in pairs}) == len(pairs)
        )
        if repeats and len(pairs) == len(set(countries)):
            return [_join(parts[:place] + parts[place + 1 :]) for parts in cut]
    return None


def _join(parts: list[str]) -> str:
    if parts[0] in _FREQUENCIES and (len(parts) == 1 or parts[-1] not in _FREQUENCIES):
        return ".".join(parts[1:])
    # With a frequency's letter at both ends, it is not clear which is the frequency.
    one_end = parts[-1] in _FREQUENCIES and parts[0] not in _FREQUENCIES
    return ".".join(parts[:-1] if one_end else parts)
