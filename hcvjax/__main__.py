"""`python -m hcvjax`."""

from hcvjax.cli import script

if __name__ == "__main__":
    script()
