"""Weights of very different sizes, and fixed entries that leave only singular matrices."""

import numpy as np
import pytest

from bench_qsdp import InputError, nearest_correlation

_UPPER = np.triu(np.random.default_rng(0).uniform(-0.9, 0.9, (8, 8)), 1)
ESTIMATE = _UPPER + _UPPER.T + np.eye(8)


def marked(*entries):
    pattern = np.zeros((8, 8), dtype=bool)
    for i, j in entries:
        pattern[i, j] = pattern[j, i] = True
    return pattern


@pytest.mark.parametrize("weight", [1e4, 1e6, 1e9])
def test_a_very_heavy_entry_acts_like_a_fixed_one(weight):
    pattern = marked((0, 1))
    found = nearest_correlation(ESTIMATE, weights=np.where(pattern, weight, 1))
    np.testing.assert_allclose(found, nearest_correlation(ESTIMATE, fixed=pattern), atol=1e-5)


def test_a_very_heavy_variable_acts_like_a_fixed_row():
    expected = nearest_correlation(ESTIMATE, fixed=marked(*((0, j) for j in range(1, 8))))
    found = nearest_correlation(ESTIMATE, weights=[1e9] + [1] * 7)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fixed_unit_correlation_among_other_fixed_entries(sign):
    """The twins act as one variable of weight 2, whose target is the mean of their rows."""
    matrix = ESTIMATE.copy()
    matrix[0, 1] = matrix[1, 0] = sign
    found = nearest_correlation(matrix, fixed=marked((0, 1), (1, 2)))
    merged = matrix[1:, 1:].copy()
    merged[0, 2:] = merged[2:, 0] = (matrix[1, 3:] + sign * matrix[0, 3:]) / 2
    expected = nearest_correlation(merged, weights=[2] + [1] * 6, fixed=marked((1, 2))[1:, 1:])
    np.testing.assert_allclose(found[1:, 1:], expected, atol=1e-6)
    np.testing.assert_allclose(found[0], sign * found[1], atol=1e-12)


def test_twins_with_different_fixed_correlations_are_refused():
    matrix = np.where(marked((0, 1)), 1, ESTIMATE)
    with pytest.raises(InputError, match="no correlation matrix"):
        nearest_correlation(matrix, fixed=marked((0, 1), (0, 2), (1, 2), (2, 3)))
