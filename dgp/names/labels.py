"""Names of series: from headers to (country, variable), and from there to labels."""

from collections import Counter
from collections.abc import Sequence

from pvar.dgp.names.countries import country_share, iso_code
from pvar.dgp.names.series_keys import split_keys

Pair = tuple[str, str]

LONE_VARIABLE = "value"
_SEPARATORS = (".", "_", ":", "|", "/", " - ")


def labels_of(pairs: Sequence[Pair]) -> list[str]:
    """One "country.variable" per series. Where dots make two alike, the country is quoted."""
    plain = [f"{country}.{variable}" for country, variable in pairs]
    counts = Counter(plain)
    return [
        label if counts[label] == 1 else f'"{country}".{variable}'
        for label, (country, variable) in zip(plain, pairs, strict=True)
    ]


def split_headers(headers: Sequence[str], always: bool = False) -> list[Pair] | None:
    """Read headers such as US.cpi, US_cpi or cpi_US. None where they are plain names.

    USD_EUR and USD_JPY are plain names, unless they are `always` to be split.
    """
    if keys := split_keys(headers):
        return [(country, variable or LONE_VARIABLE) for country, variable in keys]
    readings = [
        [_split(header, separator, rule) for header in headers]
        for separator in _SEPARATORS
        if 2 * sum(_split(header, separator, "first") is not None for header in headers)
        >= len(headers)
        for rule in ("known", "first", "last")
    ]
    candidates = [
        [pair or (header, LONE_VARIABLE) for pair, header in zip(reading, headers, strict=True)]
        for reading in readings
    ]
    if not candidates or country_share(headers) > 0.5:
        return None
    pairs = country_first(max(candidates, key=_plausibility))
    dotted = all(header in (c, f"{c}.{v}") for header, (c, v) in zip(headers, pairs, strict=True))
    return pairs if always or dotted or names_countries(pairs) or _is_panel(pairs) else None


def names_countries(pairs: Sequence[Pair]) -> bool:
    """Whether the series' first names are, by and large, those of known countries."""
    return country_share(c for c, variable in pairs if variable != LONE_VARIABLE) >= 1 / 3


def _is_panel(pairs: Sequence[Pair]) -> bool:
    """Whether unknown names look like units with variables, rather than like pairs or prefixes."""
    countries, variables = (set(names) for names in zip(*pairs, strict=True))
    if len(countries) == len(pairs):  # Each series is its own country either way.
        return True
    shared = Counter(variable for _, variable in pairs if variable != LONE_VARIABLE)
    all_split = len(countries) > 1 and LONE_VARIABLE not in variables
    return (all_split or max(shared.values(), default=0) > 1) and not countries & variables


def country_first(pairs: Sequence[Pair]) -> list[Pair]:
    """Swap the two names of every series if it is the second that holds the countries."""
    first, second = (country_share(names) for names in zip(*pairs, strict=True))
    several = len({name for _, name in pairs}) > 1
    swap = second > 2 * first and (second > 0.5 or (second == 0.5 and several))
    return [(b, a) if swap else (a, b) for a, b in pairs]


def _split(header: str, separator: str, rule: str) -> Pair | None:
    parts = header.split(separator)
    cuts = [
        (separator.join(parts[:cut]).strip(), separator.join(parts[cut:]).strip())
        for cut in range(1, len(parts))
    ]
    cuts = [pair for pair in cuts if all(pair) and separator not in pair[0][-1] + pair[1][0]]
    if rule == "known":
        cuts.sort(key=lambda pair: iso_code(pair[0]) is None)
    return cuts[-1 if rule == "last" else 0] if cuts else None


def _plausibility(pairs: Sequence[Pair]) -> tuple[float, int]:
    """Prefer the split that finds known countries, then the one with the fewest names."""
    first, second = (set(names) for names in zip(*pairs, strict=True))
    share = max(country_share(first), country_share(second))
    return share if share >= 0.5 else 0.0, -len(first) - len(second)
