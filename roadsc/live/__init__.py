"""The online problem as a live service, told of each event as it happens."""
