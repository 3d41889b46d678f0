"""`python -m roughwave`."""

from roughwave.cli import run

if __name__ == "__main__":
    run()
