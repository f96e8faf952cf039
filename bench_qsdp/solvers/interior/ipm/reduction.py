"""From the user's problem to the one whose central path is followed, and back."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.model.assessment import worst
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.rows import congruence_factors
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm.augmented import AugmentedSystem
from bench_qsdp.solvers.interior.ipm.balance import balancing_diagonal
from bench_qsdp.solvers.interior.ipm.cones.sparse_slack import SlackPattern
from bench_qsdp.solvers.interior.ipm.costs import dense_hessian_flops, path_flops, product_flops
from bench_qsdp.solvers.interior.ipm.nesterov_todd import HkmRuns
from bench_qsdp.solvers.interior.ipm.path import PrimalDual
from bench_qsdp.solvers.interior.ipm.schur import SchurSystem
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import Assembly, pattern_of
from bench_qsdp.solvers.interior.ipm.symmetry import Classes, symmetric_point
from bench_qsdp.transforms.forms.finest_blocks import is_separable
from bench_qsdp.transforms.forms.standard_form import StandardForm
from bench_qsdp.transforms.scaling.congruence import DiagonalCongruence
from bench_qsdp.transforms.scaling.unit_data import Scaling
from bench_qsdp.verification.units import Units

_SYMMETRY_PRODUCTS = 20  # what the search for a symmetry costs
# An oblique symmetry costs a few iterations, so it must cut so dear a factorisation to this share.
_OBLIQUE_FLOPS, _OBLIQUE_SHARE = 2e9, 0.25
_WORN = 1e-6  # a primal residual, as a share of the gap, that shows the proxy to have drifted
_PROJECTED = 10  # gaps, up to which `restored` can remove an unseen residual
_CROWDED = 150  # entries in a row of the factor
_LARGE_ORDER = 90  # from here on, a block's eigenvectors cost enough to do without them
_SPARSE_SLACK = 0.06
_SMALL_ORDER, _KRYLOV_PRODUCTS, _SMALL_FLOPS, _SMALL_SYSTEM = 32, 700, 3e8, 3000


class Reduction:
    """`problem` is the original in standard form, scaled, and with symmetric constraints merged."""

    def __init__(self, original: ConicProblem, symmetry: bool, direct_gigabytes: float) -> None:
        self._entries = direct_gigabytes * 2**30 / 8
        self._form = StandardForm(original, _most_squares(original) if direct_gigabytes else -1)
        form = self._form.problem
        d = balancing_diagonal(form) if is_separable(form) else None
        self._balance = DiagonalCongruence(form, d)
        self._factors = None if d is None else congruence_factors(form.cone, d)
        self._scaling = Scaling(self._balance.problem)
        self.problem = self._whole = p = self._scaling.problem
        self.objective_unit = self._scaling.primal * self._scaling.dual
        self._proxy: LinearMap | None = None
        self._classes: Classes | None = None
        self._pattern, self._is_off_path = None, False
        if is_separable(p):
            self._pattern = pattern = pattern_of(p.cone, p.A, self._entries)
            is_crowded = pattern.is_dense or pattern.entries > _CROWDED * p.m
            if (
                symmetry
                and is_crowded
                and pattern.flops > _SYMMETRY_PRODUCTS * product_flops(p.cone)
            ):
                self._merge(Classes.orthogonal(p))
                if self._pattern.flops > _OBLIQUE_FLOPS:
                    self._merge(Classes.oblique(p, self._scaling.rows), _OBLIQUE_SHARE)

    @property
    def note(self) -> str:
        is_whole = self.problem is self._whole
        return "" if is_whole else f"symmetry leaves {self.problem.m} constraints"

    @property
    def direct_bytes(self) -> float:
        p = self.problem
        return 8.0 * (self._pattern.entries if self._pattern else (p.m + dimension(p.cone)) ** 2)

    @property
    def is_direct(self) -> bool:
        """Whether the matrix of a direct solve fits."""
        return self.direct_bytes < 8 * self._entries

    @cached_property
    def hkm(self) -> HkmRuns:
        """The large real blocks, if the work on them would outweigh that on the Schur matrix."""
        p = self.problem
        large = [
            index
            for index, run in enumerate(p.cone.runs)
            if run.kind is Kind.SEMIDEFINITE and run.shape[-1] >= _LARGE_ORDER
        ]
        if not (large and self._pattern and self.is_direct and p.Q is None):
            return {}
        if self._pattern.flops > path_flops(p.cone):
            return {}
        used = p.c != 0
        used[p.A.matrix.indices] = used[p.cone.diagonal] = True
        found = {index: _slack_pattern(p.cone.runs[index].view(used)) for index in large}
        saved = path_flops(p.cone) - path_flops(p.cone, _slack_fills(found))
        # The HKM direction also doubles most of the work of the assembly.
        if self._pattern.flops > saved or self._pattern.flops + self._plain.flops > saved:
            return {}
        return found

    @cached_property
    def assembly(self) -> Assembly | None:
        if not (self._pattern and self.is_direct):
            return None
        return self._assembled(self.hkm) if self.hkm else self._plain

    @cached_property
    def _plain(self) -> Assembly:
        return self._assembled({})

    def _assembled(self, hkm: HkmRuns) -> Assembly:
        assert self._pattern is not None
        return Assembly(self.problem.cone, self.problem.A, self._pattern, self._proxy, hkm)

    @property
    def iteration_flops(self) -> float:
        if not self.is_direct:
            return math.inf
        path = path_flops(self.problem.cone, _slack_fills(self.hkm))
        if self.assembly is None:
            return path + dense_hessian_flops(self.problem)
        return path + SchurSystem.iteration_flops(self.problem, self.assembly)

    def newton_system(self, counters: Counter[str]) -> SchurSystem | AugmentedSystem:
        if self._pattern is None:
            return AugmentedSystem(self.problem, self.is_direct, counters)
        system = SchurSystem(self.problem, self.assembly, counters)
        if self._classes and not self._classes.is_orthogonal:
            system.solve_directly()
        return system

    def revised(self, point: PrimalDual) -> PrimalDual | None:
        """The point to go on from with a new Newton system, if the symmetry calls for a change."""
        classes, whole = self._classes, self._whole
        if classes is None or point.problem is whole:
            return None
        if point.problem is not self.problem:  # a point from before the change
            return self._unmerged(point)
        if self._is_off_path and (symmetric := symmetric_point(point)):
            self._is_off_path = False
            self._use_proxy(classes.proxy(whole))
            return symmetric
        # The infeasibility that the merged constraints cannot see may have come to matter.
        unseen = whole.b - whole.A(point.X) - point.primal_residual @ classes.spread
        seen, gap = norm(point.primal_residual), inner(point.X, point.S)
        if norm(unseen) > max(seen, gap if classes.is_orthogonal else _PROJECTED * gap):
            return self._unmerged(point)
        # Rounding wears an oblique symmetry down, and with it the proxy's Schur matrix.
        is_worn = _WORN * gap < max(seen, norm(unseen)) < _WORN
        if is_worn and self._proxy and not classes.is_orthogonal:
            self._use_proxy(None)
            return point
        return None

    def _use_proxy(self, proxy: LinearMap | None) -> None:
        self._proxy = proxy
        self.assembly = self._assembled({}) if self.is_direct else None

    def _unmerged(self, point: PrimalDual) -> PrimalDual:
        """Go back to all the constraints, and return the same point for them."""
        self.problem = self._whole
        self._pattern = pattern_of(self.problem.cone, self.problem.A, self._entries)
        self._use_proxy(None)
        return PrimalDual(self.problem, point.X, self._multipliers(point), point.S)

    def _multipliers(self, point: PrimalDual) -> Array:
        if self._classes is None or point.problem is self._whole:
            return point.y
        return np.asarray(point.y @ self._classes.basis)

    def restored(self, point: PrimalDual) -> ConicSolution:
        X, y, whole = point.X, self._multipliers(point), self._whole
        if point.problem is not whole and self._classes and not self._classes.is_orthogonal:
            # What rounding has put where the merged constraints cannot see it is projected away.
            X = X + whole.A.adjoint(self._gram(whole.b - whole.A(X)))
        balanced = self._scaling.restored(ConicSolution(X, y, point.S))
        return self._form.restored(self._balance.restored(balanced))

    @cached_property
    def _gram(self) -> SparseGram:
        return SparseGram(self._whole.A.compact)

    def is_feasibility_point(self, point: PrimalDual) -> bool:
        """With no objective, y = 0 is optimal. It serves unless the path's y hints at a ray."""
        p = point.problem
        return p.Q is None and not p.cost_norm and inner(p.b, point.y) <= 0

    def primal_residual(self, point: PrimalDual, at_own_scale: bool = False) -> float:
        scaling, p, whole = self._scaling, self._form.problem, self._whole
        rows = self._units(point).of_rows(p.A, p.b) if at_own_scale else 1.0
        primal = point.primal_residual if point.problem is whole else whole.b - whole.A(point.X)
        return scaling.primal * norm(scaling.rows * primal) / (rows + norm(p.b))

    def residual(self, point: PrimalDual, at_own_scale: bool = False) -> float:
        """η in the original scale."""
        p = self._form.problem
        size, dual_size = self._primal_norm(point.X), self._dual_norm(point.S)
        units = self._units(point) if at_own_scale else Units()
        product = self.objective_unit * inner(point.X, point.S)
        parts = [
            self.primal_residual(point, at_own_scale),
            self._dual_norm(point.dual_residual) / (units.dual + p.cost_norm),
            product / (units.objective + units.dual * size + units.primal * dual_size),
        ]
        return worst(parts)

    def gap(self, point: PrimalDual) -> float:
        """The relative gap in the original scale. ⟨X, S⟩ counts too, since terms may cancel."""
        primal, dual = point.objective, point.dual_objective
        gap = max(inner(point.X, point.S), abs(primal - dual))
        return gap / (1 / self.objective_unit + abs(primal) + abs(dual))

    def objective_error(self, point: PrimalDual) -> float:
        """The verifier's estimate. The cones add nothing to it at an interior point."""
        primal, dual = point.objective, point.dual_objective
        errors = inner(point.y, point.primal_residual), inner(point.X, point.dual_residual)
        unit = self._units(point).objective / self.objective_unit
        return worst(map(abs, (primal - dual, *errors))) / (unit + abs(primal) + abs(dual))

    def _units(self, point: PrimalDual) -> Units:
        return Units.of(self._form.original, self._primal_norm(point.X))

    def _primal_norm(self, X: Array) -> float:
        return self._scaling.primal * norm(X if self._factors is None else X * self._factors)

    def _dual_norm(self, S: Array) -> float:
        return self._scaling.dual * norm(S if self._factors is None else S / self._factors)

    def _merge(self, classes: Classes | None, share: float = 1.0) -> None:
        """If that leaves less than this share of the factorisation's work."""
        assert self._pattern is not None
        if classes is not None:
            smaller = classes.merged(self._whole)
            pattern = pattern_of(smaller.cone, smaller.A, self._entries)
            if pattern.flops < share * self._pattern.flops:
                self.problem, self._classes, self._pattern = smaller, classes, pattern
                self._proxy = classes.proxy(self._whole) if classes.is_orthogonal else None
                self._is_off_path = not classes.is_orthogonal


def _slack_pattern(used: Array) -> SlackPattern | None:
    is_sparse = np.count_nonzero(used) < _SPARSE_SLACK * used.size
    return SlackPattern(np.flatnonzero(used), len(used)) if is_sparse else None


def _slack_fills(hkm: HkmRuns) -> dict[int, float]:
    return {index: pattern.fill if pattern else math.inf for index, pattern in hkm.items()}


def _most_squares(p: ConicProblem) -> float:
    """How many squares of Q may become rows, before the augmented system is the cheaper way."""
    if p.Q is None:
        return 0
    size, runs = dimension(p.cone), p.cone.runs
    if all(run.shape[-1] <= _SMALL_ORDER for run in runs if run.kind.is_matrix):
        return 3 * size if size + p.m <= _SMALL_SYSTEM else 1e9
    return float((3 * (_KRYLOV_PRODUCTS * product_flops(p.cone) + _SMALL_FLOPS)) ** (1 / 3) - p.m)
