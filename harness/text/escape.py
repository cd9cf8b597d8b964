"""Keep names from the user's files as plain text, wherever they are written."""

import hashlib
import html as _html
import re
import unicodedata

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's closing \\ these would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "\r": " ",
}
# pdflatex has no text glyphs for the symbols that the reports use.
_GREEK = "alpha beta gamma delta varepsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau "
_GREEK += "phi chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega"
_SYMBOLS = dict(zip("αβγδεζηθκλμνξπρστφχψωΓΔΘΛΠΣΦΨΩ", _GREEK.split(), strict=True))
_SYMBOLS |= {"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "∞": "infty", "→": "rightarrow"}
_LATEX |= {symbol: rf"\ensuremath{{\{name}}}" for symbol, name in _SYMBOLS.items()} | {"−": "$-$"}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def html(text: object) -> str:
    return _html.escape(str(text))


def latex(text: object) -> str:
    return "".join(_LATEX.get(character, character) for character in str(text))


def label(text: object) -> str:
    """A legend entry. Matplotlib hides entries that start with an underscore.

    Dollar signs need no care: the report style turns math text off.
    """
    return re.sub(r"^_", " _", str(text))


def file_name(text: object) -> str:
    """A portable file name. Different texts get different names."""
    name = str(text)
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", name).strip("._-")[:80]
    if _WINDOWS_DEVICE.fullmatch(safe):
        safe = f"_{safe}"
    return _distinct(name, safe)


def slug(text: object) -> str:
    """A portable file name that people can read. Texts that differ only in signs share one."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(text)))
    return file_name(re.sub(r"[^\w.-]+", "_", plain).strip("._-"))


def mlflow_key(text: object) -> str:
    """A name that MLflow accepts for a metric or a parameter. Different texts stay different."""
    name = str(text)
    parts = (re.sub(r"[^\w. -]", "_", part).strip(".") for part in name.split("/"))
    return _distinct(name, "/".join(filter(None, parts))[:230])


def _distinct(original: str, safe: str) -> str:
    if safe and safe == original:
        return safe
    return f"{safe}_{hashlib.sha256(original.encode(errors='replace')).hexdigest()[:6]}"


def csv_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
