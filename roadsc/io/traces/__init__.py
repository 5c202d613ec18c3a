"""GPS traces: their order of travel, their jumps, and the trajectories made of them."""
