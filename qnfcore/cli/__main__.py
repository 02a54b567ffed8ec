"""`python -m qnfcore.cli` is `qnf`."""

from qnfcore.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
