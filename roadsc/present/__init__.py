"""A plan as people read it: itineraries, reasons, plots, pages and exports."""
