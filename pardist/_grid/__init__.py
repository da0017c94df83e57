"""The box: its cells, holes, walls, drives and probes. No Numba."""
