"""The paper's methods, and the baselines that it compares them with."""
