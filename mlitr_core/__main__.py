"""`python -m mlitr_core` is the `mlitr` command, for a checkout that is not installed."""

from mlitr_core.cli.main import main

if __name__ == "__main__":
    main()
