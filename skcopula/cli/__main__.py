"""`python -m skcopula.cli`, for where the scripts folder is not on the PATH."""

from skcopula.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
