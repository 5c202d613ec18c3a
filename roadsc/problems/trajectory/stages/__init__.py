"""What the methods share: the framework of Algorithm 1, its stages, and their distances."""
