"""`python -m pyrecover`."""

from pyrecover.cli.app import run

if __name__ == "__main__":
    run()
