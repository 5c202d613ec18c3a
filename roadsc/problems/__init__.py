"""The assignment problems, and the one way to generate, solve and replay any of them."""
