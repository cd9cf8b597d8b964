"""`python -m pvar` is the `pvar` command."""

from pvar.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
