"""Streets on Matplotlib axes: the ground of every map."""
