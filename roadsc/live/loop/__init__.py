"""The closed loop: workers drive in a world, and the platform plans on what they report."""
