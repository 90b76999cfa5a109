import numpy as np
import pytest

import fa_opt
from fa_opt.kernels import add_row, add_row_square, room_left

LINE = (
    fa_opt.Line(4.0, 0.5),
    np.array([0.2, 1.0, 3.0]),
    np.array([[-1, 0, 0], [1, -1, 0], [0, 1, -1], [0, 0, 1]]),
)
PLANE = fa_opt.Plane((2.0, 2.0), 0.5), np.array([[0.1, 0.2], [1.0, 0.6], [0.4, 1.7]]), None


@pytest.mark.parametrize(("region", "positions", "rows"), [LINE, PLANE], ids=["line", "plane"])
def test_the_sparse_products_equal_the_dense_ones(region, positions, rows):
    polytope, (dense, limits) = region.polytope(positions), region.constraints(positions)
    if rows is not None:
        np.testing.assert_array_equal(dense, rows)
    weights = np.random.default_rng(0).normal(size=len(dense))
    vector, matrix = np.zeros(positions.size), np.zeros((positions.size,) * 2)
    for row, weight in enumerate(weights):
        add_row(polytope, row, weight, vector)
        add_row_square(polytope, row, weight, matrix)
    flat = positions.ravel()
    np.testing.assert_allclose(room_left(polytope, limits, flat), limits - dense @ flat)
    np.testing.assert_allclose(vector, dense.T @ weights)
    np.testing.assert_allclose(matrix, dense.T @ (weights[:, None] * dense))
