"""The conic quadratic SDP, (4.96) of the conic thesis, and its solutions."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, inner, norm, symmetric_part
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.complex_data import cone_for, real_number, real_vector
from bench_qsdp.model.cone import Cone, as_flat
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.quadratic import QuadraticOperator


class Feature(Enum):
    """What a problem can have beyond a linear SDP on one block, in words for a refusal."""

    BLOCKS = "several blocks or a nonnegative block"
    QUADRATIC = "a quadratic objective"
    SMOOTH = "a general smooth objective"
    INEQUALITIES = "linear inequalities"
    BOUNDS = "bounds on the entries"
    QUADRATIC_CONSTRAINTS = "quadratic constraints"
    FREE = "free variables"
    SECOND_ORDER = "second-order cones"
    HERMITIAN = "complex Hermitian blocks"
    NONSMOOTH = "a nonsmooth term"
    SMOOTH_CONSTRAINTS = "general smooth constraints"


OTHER_CONES = frozenset({Feature.FREE, Feature.SECOND_ORDER, Feature.HERMITIAN})
ALL_CONES = OTHER_CONES | {Feature.BLOCKS}
FUNCTIONS = frozenset({Feature.SMOOTH, Feature.NONSMOOTH, Feature.SMOOTH_CONSTRAINTS})
_IF_GIVEN = {"always_hashed": False}  # so that problems without the field keep their fingerprints


@dataclass(frozen=True, eq=False)
class QuadraticConstraint:
    """g(X) = ½⟨X, QX⟩ + ⟨C, X⟩ + constant ≤ 0."""

    Q: QuadraticOperator
    C: Array
    constant: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "C", real_vector(self.C, "a quadratic constraint's C"))
        constant = real_number(self.constant, "a quadratic constraint's constant")
        object.__setattr__(self, "constant", constant)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        image = self.Q(x)
        return inner(x, image) / 2 + inner(self.C, x) + self.constant, image + self.C


@dataclass(frozen=True, eq=False)
class SmoothFunction:
    """A convex function of a symmetric matrix, with its gradient's Lipschitz constant if known."""

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    lipschitz: float | None = None

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """At a flat point."""
        return float(self.value(_square(x))), self.flat_gradient(x)

    def flat_gradient(self, x: Array) -> Array:
        return _flat_like(x, self.gradient(_square(x)), "a constraint's gradient")


@dataclass(frozen=True, eq=False)
class NonsmoothFunction:
    """A closed convex function g of a symmetric matrix.

    `prox(V, t)` is the symmetric X that minimises g(X) + ‖X − V‖²/(2t).
    """

    value: Callable[[Array], float]
    prox: Callable[[Array, float], Array]

    def nearest(self, v: Array, step: float) -> Array:
        """`prox` at a flat point."""
        return _flat_like(v, self.prox(_square(v), step), "the proximal map")

    def at(self, x: Array) -> float:
        return float(self.value(_square(x)))


def _square(x: Array) -> Array:
    """A copy, which a user's function may overwrite."""
    return x.reshape(math.isqrt(len(x)), -1).copy()


def _flat_like(x: Array, matrix: Array, name: str) -> Array:
    shape = (math.isqrt(len(x)),) * 2
    if np.shape(matrix) not in (shape, x.shape):
        raise InputError(f"{name} has the shape {np.shape(matrix)}, but X has {shape}")
    return symmetric_part(real_vector(matrix, name).reshape(shape)).ravel()


@dataclass(frozen=True, eq=False)
class Bounds:
    """lower ≤ X ≤ upper, entry by entry. Each is one number or an array, and may be infinite."""

    lower: Array | float = -np.inf
    upper: Array | float = np.inf

    def __post_init__(self) -> None:
        for side in ("lower", "upper"):
            given = getattr(self, side)
            bound = real_vector(given, f"the {side} bound")
            object.__setattr__(self, side, bound if np.ndim(given) else float(bound[0]))

    @cached_property
    def is_nonnegativity(self) -> bool:
        return bool(np.all(self.lower == 0) and np.all(self.upper == np.inf))

    def project(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def least_inner_product(self, z: Array) -> float:
        """min ⟨Z, X⟩ over the box, leaving out entries where it is unbounded."""
        if self.is_nonnegativity:
            return 0.0
        corner = np.where(z > 0, self.lower, self.upper)
        return inner(z, np.where(np.isfinite(corner), corner, 0.0))


@dataclass(frozen=True, eq=False)
class ConicProblem(Problem):
    """min ½⟨X, QX⟩ + ⟨C, X⟩ + smooth(X) + nonsmooth(X) + constant over X in the cone, subject to
    AX = b, A_ineq X ≥ b_ineq, the bounds, and g(X) ≤ 0 for each quadratic or smooth constraint.

    C is an array or a `SparseCost`; `c` and `sparse_cost` give it in either form. Complex data
    make a matrix block Hermitian.
    """

    cone: Cone
    C: Array | SparseCost
    A: LinearMap
    b: Array
    _: KW_ONLY
    Q: QuadraticOperator | None = None
    constant: float = 0.0
    A_ineq: LinearMap | None = None
    b_ineq: Array | None = None
    bounds: Bounds | None = None
    quadratic_constraints: tuple[QuadraticConstraint, ...] = ()
    smooth: SmoothFunction | None = None
    nonsmooth: NonsmoothFunction | None = field(default=None, metadata=_IF_GIVEN)
    smooth_constraints: tuple[SmoothFunction, ...] = field(default=(), metadata=_IF_GIVEN)

    def __post_init__(self) -> None:
        cost: Any = self.C if isinstance(self.C, SparseCost) else as_flat(self.C)
        complex_data = {
            "C": sp.csr_array(cost[None]) if np.iscomplexobj(cost) else None,
            "A": getattr(self.A, "complex_rows", None),
            "A_ineq": getattr(self.A_ineq, "complex_rows", None),
        }
        if any(rows is not None for rows in complex_data.values()):
            object.__setattr__(self, "cone", cone_for(self.cone, complex_data.items()))
        if not isinstance(cost, SparseCost):
            object.__setattr__(self, "C", self.cone.flatten(cost, "C"))
        object.__setattr__(self, "constant", real_number(self.constant, "the constant"))
        object.__setattr__(self, "b", real_vector(self.b, "b"))
        if (self.A_ineq is None) != (self.b_ineq is None):
            raise InputError("A_ineq and b_ineq go together")
        if self.b_ineq is not None:
            object.__setattr__(self, "b_ineq", real_vector(self.b_ineq, "b_ineq"))
        object.__setattr__(self, "quadratic_constraints", tuple(self.quadratic_constraints))
        object.__setattr__(self, "smooth_constraints", tuple(self.smooth_constraints))

    @property
    def n(self) -> int:
        return self.cone.order

    @property
    def m(self) -> int:
        return self.A.count

    @cached_property
    def c(self) -> Array:
        """C as a dense flat vector."""
        return self.C.dense() if isinstance(self.C, SparseCost) else self.C

    @cached_property
    def sparse_cost(self) -> SparseCost:
        if isinstance(self.C, SparseCost) and 2 * len(self.C.position) <= self.C.size:
            return self.C
        return SparseCost.from_dense(self.c)

    @cached_property
    def cost_norm(self) -> float:
        return self.C.norm() if isinstance(self.C, SparseCost) else norm(self.C)

    @cached_property
    def features(self) -> frozenset[Feature]:
        kinds = self.cone.kinds
        present = {
            Feature.BLOCKS: len(self.cone.blocks) > 1 or Kind.NONNEGATIVE in kinds,
            Feature.QUADRATIC: self.Q is not None,
            Feature.SMOOTH: self.smooth is not None,
            Feature.INEQUALITIES: self.A_ineq is not None,
            Feature.BOUNDS: self.bounds is not None,
            Feature.QUADRATIC_CONSTRAINTS: bool(self.quadratic_constraints),
            Feature.NONSMOOTH: self.nonsmooth is not None,
            Feature.SMOOTH_CONSTRAINTS: bool(self.smooth_constraints),
            Feature.FREE: Kind.FREE in kinds,
            Feature.SECOND_ORDER: Kind.SECOND_ORDER in kinds,
            Feature.HERMITIAN: Kind.HERMITIAN in kinds,
        }
        return frozenset(feature for feature, has in present.items() if has)

    @property
    def calls_functions(self) -> bool:
        """Whether some part is code, about which nothing can be proved from the data."""
        return bool(self.features & FUNCTIONS)

    @property
    def nonlinear_constraints(self) -> tuple[QuadraticConstraint | SmoothFunction, ...]:
        """In the order of a solution's `multipliers`."""
        return self.quadratic_constraints + self.smooth_constraints

    @property
    def has_z(self) -> bool:
        """Whether the dual equation has the term Z."""
        return bool(self.bounds or self.nonlinear_constraints or self.nonsmooth)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """Of the objective's smooth part. Do not change the gradient in place: it may be `c`."""
        value, gradient = inner(self.c, x) + self.constant, self.c
        if self.Q is not None:
            image = self.Q(x)
            value += inner(x, image) / 2
            gradient = np.add(image, gradient, out=image)
        if self.smooth is not None:
            matrix = x.reshape(self.n, self.n)
            value += float(self.smooth.value(matrix))
            gradient = gradient + self.cone.flatten(self.smooth.gradient(matrix), "the gradient")
        return value, gradient


@dataclass(frozen=True, eq=False)
class ConicSolution(Solution):
    """A primal-dual point with A*y + A_ineq* y_ineq + S + Z = QW + C, as in (4.98).

    X, S, Z and W are flat vectors, matrices or lists of blocks. Z answers for the bounds and the
    nonlinear constraints together: Z + Σ multipliers[i]·∇gᵢ(X) is the multiplier of the bounds.
    With a nonsmooth term, −Z is its subgradient.
    Left out, W is X, S is what the equation makes it, and the others are zero.
    """

    X: Array
    y: Array | None = None
    S: Array | None = None
    _: KW_ONLY
    y_ineq: Array | None = None
    Z: Array | None = None
    multipliers: Array | None = None
    W: Array | None = None


@dataclass(frozen=True, eq=False)
class FactoredSolution(Solution):
    """X = RRᵀ, with S what the dual equation makes it. No n×n array is needed to verify it.

    R has a row for each row of X, the blocks one below the other; a nonnegative number is the
    squared length of its row.
    """

    factor: Array
    y: Array | None = None
    _: KW_ONLY
    y_ineq: Array | None = None
