"""Exact linear algebra on small arrays of Python's integers and fractions."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from bench_qsdp.linalg.arrays import Array

_DIGIT_BITS, _MOST_DIGITS = 24, 32


def whole_multiple(values: Array) -> Array:
    """The least positive multiple of these floats or fractions that is all integers."""
    exact = [Fraction(value) for value in values.ravel().tolist()]
    denominator = math.lcm(*(value.denominator for value in exact))
    whole = [value.numerator * (denominator // value.denominator) for value in exact]
    return np.array(whole, dtype=object).reshape(values.shape) // (math.gcd(*whole) or 1)


def null_space(matrix: Array) -> Array:
    """Integer columns that span it, for an integer matrix."""
    basis = np.eye(matrix.shape[1], dtype=int).astype(object)
    for row in matrix:
        image = row @ basis
        if (nonzero := np.flatnonzero(image)).size:
            pivot = nonzero[np.argmin(np.abs(image[nonzero]))]
            basis = np.delete(basis * image[pivot] - np.outer(basis[:, pivot], image), pivot, 1)
            basis //= np.array([math.gcd(*column) for column in basis.T], dtype=object)
    return basis


def is_semidefinite(matrix: Array) -> bool:
    """For a symmetric integer matrix, by Bareiss's elimination."""
    previous = 1
    while len(matrix):
        pivot, column, matrix = matrix[0, 0], matrix[1:, 0], matrix[1:, 1:]
        if pivot < 0 or (pivot == 0 and np.count_nonzero(column)):
            return False
        if pivot:
            matrix, previous = (pivot * matrix - np.outer(column, column)) // previous, pivot
    return True


def exact_combination(
    row: Callable[[int], tuple[Array, Array]], target: Array, fit: Callable[[Array], Array]
) -> dict[int, Fraction] | None:
    """The coefficients with which independent integer rows sum to the target, if they are found.

    `row` gives a row's columns and entries, and `fit` the least-squares coefficients of a vector
    in floating point. Each fit of the exact residual adds a digit, until the digits reveal
    fractions (Wan's method). Those are checked, so a poor fit cannot give a wrong answer.
    """

    def remainder(multiple: Array, weights: dict[int, int]) -> Array:
        for index, weight in weights.items():
            columns, entries = row(index)
            multiple[columns] -= weight * entries
        return multiple

    residual, size = target, np.abs(target).max()
    numerators: dict[int, int] = {}
    for count in range(1, _MOST_DIGITS + 1):
        residual = residual << _DIGIT_BITS
        estimate = np.rint(fit((residual / size).astype(float)) * float(size))
        if not np.isfinite(estimate).all():
            return None
        digits = {int(index): int(estimate[index]) for index in np.flatnonzero(estimate)}
        residual = remainder(residual, digits)
        if np.abs(residual).max() > size << _DIGIT_BITS:  # the target is off the rows' span
            return None
        numerators = {
            index: (numerators.get(index, 0) << _DIGIT_BITS) + digits.get(index, 0)
            for index in numerators | digits
        }
        if count.bit_count() == 1 and (found := _fractions(numerators, count * _DIGIT_BITS)):
            weights, denominator = found
            if not np.count_nonzero(remainder(target * denominator, weights)):
                return {index: Fraction(weight, denominator) for index, weight in weights.items()}
    return None


def _fractions(numerators: dict[int, int], bits: int) -> tuple[dict[int, int], int] | None:
    """Fractions near numerators/2^bits, over a common denominator of under half as many bits."""
    denominator, largest = 1, 1 << (bits // 2 - 2)
    for numerator in numerators.values():
        nearest = Fraction(numerator, 1 << bits).limit_denominator(largest)
        denominator = math.lcm(denominator, nearest.denominator)
        if denominator > largest:
            return None
    half = 1 << (bits - 1)
    return {index: (n * denominator + half) >> bits for index, n in numerators.items()}, denominator
