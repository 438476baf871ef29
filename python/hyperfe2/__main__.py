"""`python -m hyperfe2` is the `hyperfe2` command."""

from hyperfe2.cli import main

if __name__ == "__main__":
    main()
