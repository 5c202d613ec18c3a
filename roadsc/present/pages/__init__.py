"""What every HTML page shares: its templates, and the data behind its map."""
