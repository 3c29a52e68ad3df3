"""`python -m popmodels` is the `popmodels` command."""

from popmodels.cli import main

if __name__ == "__main__":
    main(prog_name="popmodels")
