"""Instances and plans on Matplotlib axes, a function a picture."""
