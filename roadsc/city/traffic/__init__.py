"""Travel times learned from trips: the stored model, and how it is fitted."""
