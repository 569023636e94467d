"""`python -m exact_tv` is the `exact-tv` command."""

from exact_tv.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
