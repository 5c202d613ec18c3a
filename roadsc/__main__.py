"""`python -m roadsc`."""

from roadsc.cli import main

if __name__ == "__main__":
    main()
