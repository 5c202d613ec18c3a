"""One engine for workers who drive from stop to stop: its model, rules, search and bounds."""
