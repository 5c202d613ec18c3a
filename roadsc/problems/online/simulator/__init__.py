"""The simulator that every algorithm runs in, on file or live: its events and its routes."""
