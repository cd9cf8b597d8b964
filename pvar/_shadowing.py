"""pvar installs packages with everyday names, which a user's own files can hide."""

from importlib.util import find_spec
from pathlib import Path


def require_ours(*packages: str) -> None:
    """Raise ImportError if one of the names would import something that is not pvar's."""
    root = Path(__file__).resolve().parent.parent
    for package in packages:
        spec = find_spec(package)
        if spec is None:
            raise ImportError(f"pvar's package '{package}' is missing. Install pvar again.")
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), package))
        if found.resolve() != (root / package / "__init__.py").resolve():
            culprit = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{culprit} hides pvar's own package '{package}'. Rename it, or run Python from "
                "another folder."
            )
