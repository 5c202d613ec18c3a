"""Which of a table's columns is which of ours: by header, by content, or by choice."""
