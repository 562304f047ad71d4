"""`python -m hcvjax`."""

from hcvjax.cli import main

if __name__ == "__main__":
    main()
