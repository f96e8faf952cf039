"""Multipliers that leave the free variables no slack at all."""

import contextlib
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import Ball, NoProofError
from bench_qsdp.certification.equations import Equations
from bench_qsdp.linalg.arrays import Array

_ACTIVE_SETS = 8


class FreeColumns:
    """The equations `columns` @ y = c, in which the `signed` multipliers must stay nonnegative.

    `c` is None unless it is known exactly, and the same at every point.
    """

    def __init__(self, columns: sp.csr_array, signed: Array, c: Array | None) -> None:
        self._columns, self._signed, self._c = columns, signed, c
        self._known: dict[bytes, Equations | None] = {}

    def fitted(self, y: Array, c: Ball) -> Ball:
        """A ball near y that holds an exact solution."""
        with contextlib.suppress(NoProofError):
            return self._fitted(y, c, ~self._signed | (y > 0))
        return self._fitted(y, c, np.ones(len(y), dtype=bool))

    def _fitted(self, y: Array, c: Ball, movable: Array) -> Ball:
        """A multiplier that would turn negative is held at zero, and the others move again."""
        for _ in range(_ACTIVE_SETS):
            equations = self._equations(movable)
            moved = np.where(movable | ~self._met, y, 0)
            moved[equations.A.support] += equations.correction(self._columns @ moved - c.middle)
            distance = equations.distance(Ball(moved).mapped(self._columns) - c)
            fitted = Ball(moved, np.where(movable & self._met, distance, 0))
            negative = self._signed & movable & self._met & ~(fitted.lower >= 0)
            if not negative.any():
                return fitted
            movable = movable & ~negative
        raise NoProofError

    def _equations(self, movable: Array) -> Equations:
        key = (movable & self._met).tobytes()
        if key not in self._known:
            self._known[key] = None
            moving = sp.csr_array(self._columns @ sp.diags_array(1.0 * movable))
            self._known[key] = Equations(moving, self._c)
        if (equations := self._known[key]) is None:
            raise NoProofError
        return equations

    @cached_property
    def _met(self) -> Array:
        """Whether each multiplier occurs in these equations."""
        return np.bincount(self._columns.indices, minlength=len(self._signed)) > 0
