"""Between rows and the moments of the preconditioner's nodes."""

import numpy as np

from pardist._kernels.compiler import inline
from pardist._kernels.lanes import entries, lanes, over_lanes
from pardist._physics.quadrature import WIDTH


@inline
def add_products(
    sums: np.ndarray,
    nodes: np.ndarray,
    media: np.ndarray,
    volumes: np.ndarray,
    rows: np.ndarray,
    tests: np.ndarray,
) -> None:
    """sums[node] += volume * tests[medium] @ row, for each cell. BLAS is slow on a thin matrix."""
    moments = sums.shape[1]
    for cell in range(len(nodes)):
        for m in range(moments):
            values, test = entries(rows, cell), entries(tests, media[cell] * moments + m)
            even, odd = lanes(0, rows), lanes(0, rows)
            for k in range(0, rows.shape[1] // WIDTH, 2):
                even += test[k] * values[k]
                odd += test[k + 1] * values[k + 1]
            sums[nodes[cell], m] += volumes[cell] * over_lanes(even + odd)


@inline
def add_functions(
    rows: np.ndarray,
    nodes: np.ndarray,
    media: np.ndarray,
    amounts: np.ndarray,
    functions: np.ndarray,
) -> None:
    """row += amounts[node] @ functions[medium], for each cell."""
    moments = amounts.shape[1]
    for cell in range(len(nodes)):
        for m in range(moments):
            values, function = entries(rows, cell), entries(functions, media[cell] * moments + m)
            amount = amounts[nodes[cell], m]
            for k in range(rows.shape[1] // WIDTH):
                values[k] += amount * function[k]
