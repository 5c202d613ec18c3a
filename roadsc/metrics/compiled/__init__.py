"""The kernels behind the oracle and the queries of a `Space`."""
