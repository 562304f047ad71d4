"""Make `python -m hcvjax` run the command."""

from hcvjax.cli import script

if __name__ == "__main__":
    script()
