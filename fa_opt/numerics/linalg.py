"""Dense linear algebra for kernels.

At ten antennas a call to LAPACK costs more than its arithmetic, and its result can depend on the
number of threads.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.numerics.compiled import inline_kernel, kernel
from fa_opt.numerics.lanes import LANES, Lanes, conj, load, spread, total

_TILE = 64 * LANES  # Columns that stay in the processor's cache while all their pairs are summed.


@inline_kernel
def abs2(z: Lanes) -> Lanes:
    """|z|² of a complex number or of complex lanes."""
    return z.real * z.real + z.imag * z.imag


@kernel
def inner(a: NDArray[Any], b: NDArray[Any]) -> Any:
    """aᴴ b."""
    products = spread(a.dtype.type(0))
    for i in range(0, len(a), LANES):
        products += conj(load(a, i)) * load(b, i)
    return total(products)


@kernel
def gram(rows: NDArray[Any]) -> NDArray[Any]:
    """R Rᴴ."""
    size, columns = rows.shape
    result = np.zeros((size, size), rows.dtype)
    for start in range(0, columns, _TILE):
        for i in range(size):
            for j in range(i + 1):
                products = spread(rows.dtype.type(0))
                for k in range(start, min(start + _TILE, columns), LANES):
                    products += load(rows, (i, k)) * conj(load(rows, (j, k)))
                result[i, j] += total(products)
                result[j, i] = result[i, j].conjugate()
    return result


@kernel
def solve_positive(matrix: NDArray[Any], shift: float, vector: NDArray[Any]) -> bool:
    """Overwrite `vector` with (matrix + shift I)⁻¹ vector, by Cholesky's method.

    Returns False, and leaves `vector` alone, if the shifted matrix is not positive definite.
    """
    size = len(vector)
    factor = np.empty_like(matrix)
    reciprocals = np.empty(size)
    for j in range(size):
        for i in range(j, size):
            entry = matrix[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k].conjugate()
            if i == j:
                if not entry.real + shift > 0:
                    return False
                reciprocals[j] = 1 / math.sqrt(entry.real + shift)
            factor[i, j] = entry * reciprocals[j]
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] *= reciprocals[i]
    for i in range(size - 1, -1, -1):
        vector[i] *= reciprocals[i]
        for k in range(i):
            vector[k] -= factor[i, k].conjugate() * vector[i]
    return True
