"""Compiling ahead of time."""

import roadsc


def compile() -> None:
    """Compile everything now, as for an image or a cluster."""
    print(f"Compiled code is kept under {roadsc.precompile()}.")
