"""`best`: our own solver, and its bound."""
