"""Seeded problems with exact answers, in mixed units and off in the last bit.

A solution and its multipliers are chosen first, in small integers, and the data are made to fit.
"""

import dataclasses
import math
import warnings

import numpy as np
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp.linalg.projections.hermitian import packed, unpacked
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import LeastSquares
from bench_qsdp.model.rows import congruence_factors

TOLERANCE = 1e-6
KINDS = ("regular",) * 4 + ("dependent",) * 2 + ("no interior", "infeasible", "unbounded")
EPSILON = np.finfo(float).eps


@dataclasses.dataclass
class Planted:
    """min ⟨c, x⟩ + ½‖Lx‖² with Ax = b, Gx ≥ h and lower ≤ x ≤ upper, in dense flat data."""

    kind: str
    cone: Cone
    c: np.ndarray
    L: np.ndarray
    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    h: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    optimum: float
    unit: float = 1.0  # of the objective
    changes: tuple = ()

    @property
    def well_posed(self):
        return self.kind in ("regular", "dependent")

    @property
    def status(self):
        return self.kind if self.kind in ("infeasible", "unbounded") else "solved"

    @property
    def is_exact(self):
        """Proved bounds hold for the data as they are stored, whose minimum only then is known."""
        return not {"last bit", "strays", "decimal"} & set(self.changes)

    @property
    def bounded(self):
        return np.isfinite(self.lower).any() or np.isfinite(self.upper).any()

    def problem(self):
        def rows(matrix):
            return LinearMap(sp.csr_array(matrix))

        return ConicProblem(
            self.cone,
            self.c,
            rows(self.A),
            self.b,
            Q=LeastSquares(rows(self.L)) if len(self.L) else None,
            A_ineq=rows(self.G) if len(self.G) else None,
            b_ineq=self.h if len(self.G) else None,
            bounds=Bounds(self.lower, self.upper) if self.bounded else None,
        )


def planted(seed):
    rng = np.random.default_rng(seed)
    case = _exact(rng, KINDS[seed % len(KINDS)])
    if rng.random() < 0.4:
        case = _with_noise(case, rng)
    if rng.random() < 0.6:
        case = _in_other_units(case, rng)
    return case


def _block(kind, n, rng):
    """A complementary pair in the cone and its dual."""
    if kind is Kind.FREE:
        return rng.integers(-3, 4, n), np.zeros(n)
    if kind is Kind.NONNEGATIVE:
        values, primal = rng.integers(1, 4, n), rng.random(n) < 0.5
        return values * primal, values * ~primal
    if kind is Kind.SECOND_ORDER:
        tail = np.zeros(n - 1)
        tail[:2] = (3, 4) if n > 2 else 5
        tail = rng.permutation(tail) * rng.choice([-1, 1], n - 1)
        return np.append(5, tail) / 2, np.append(5, -tail) / 4
    rank = rng.integers(1, n)
    B = rng.integers(-1, 2, (n - rank, rank))
    if kind is Kind.HERMITIAN:
        B = B + 1j * rng.integers(-1, 2, B.shape)
    order = rng.permutation(n)
    U, V = np.vstack([np.eye(rank), B])[order], np.vstack([-B.conj().T, np.eye(n - rank)])[order]
    return packed(U @ U.conj().T).ravel(), packed(V @ V.conj().T).ravel()


def _exact(rng, kind):
    kinds = list(rng.choice(list(Kind), rng.integers(1, 4)))
    if set(kinds) == {Kind.FREE}:
        kinds.append(Kind.SEMIDEFINITE)
    cone = Cone(tuple(Block.of(k, rng.integers(2, 8 if rng.random() < 0.2 else 5)) for k in kinds))
    pairs = [_block(block.kind, block.order, rng) for block in cone.blocks]
    x, s = (np.concatenate(side).astype(float) for side in zip(*pairs, strict=True))
    identity, size, density = cone.identity(), cone.size, rng.choice([0.2, 0.5, 1.0])
    s = s if s.any() else np.eye(size)[cone.unit[0]]
    x[(s > 0) & np.repeat(cone.is_kind(Kind.NONNEGATIVE), np.diff(cone.offsets))] = 0

    def draw(count):
        rows = rng.integers(-3, 4, (count, size)) * (rng.random((count, size)) < density)
        return np.array([cone.symmetrised(1.0 * row) for row in rows]).reshape(count, size)

    # x + step is strictly feasible, or for an unbounded problem, step is the ray.
    step = identity.copy() if kind == "unbounded" else math.ceil(x @ identity + 2) * identity - x
    step *= ~cone.is_free()
    pivot = cone.unit[0]

    def orthogonal(rows):
        rows = rows * step[pivot]
        rows[:, pivot] -= rows @ step / step[pivot]
        return rows / 2.0 ** np.ceil(np.log2(np.abs(rows).max(axis=1, initial=1) / 3))[:, None]

    A = draw(rng.integers(1, min(size, 12) + 1))
    if kind != "unbounded":  # s less a multiple of this row is inside the dual cone
        A = np.vstack([A, (identity @ step) * s - (s @ step) * identity])
    A = orthogonal(A)
    G = draw(rng.integers(1, 5) * (rng.random() < 0.35))
    G = G[G @ step != 0]
    G *= np.sign(G @ step)[:, None]
    active = rng.random(len(G)) < 0.5
    L = draw(rng.integers(1, size + 2) * (rng.random() < 0.3))
    L = orthogonal(L) if kind == "unbounded" else L
    lower, upper, z = _box(cone, x, step, rng, kind == "unbounded")
    y = rng.integers(-2, 3, len(A))
    c = A.T @ y + G.T @ (active * rng.integers(1, 3, len(G))) + s + z - L.T @ (L @ x)
    b, h, optimum = A @ x, G @ x - ~active, c @ x + np.square(L @ x).sum() / 2
    mix = rng.integers(-1, 2, (2, len(A)))
    if kind == "dependent":
        A, b = np.vstack([A, mix @ A, 2 * A[0]]), np.concatenate([b, mix @ b, [2 * b[0]]])
    elif kind == "no interior":
        mix = mix[0] * rng.integers(2)
        A, b = np.vstack([A, s + mix @ A]), np.append(b, mix @ b)
    elif kind == "infeasible":
        row = mix[0] @ A + identity * rng.integers(2) + s * rng.integers(2)
        A, b, optimum = np.vstack([A, row]), np.append(b, mix[0] @ b - 1), math.inf
    elif kind == "unbounded":
        c, optimum = c - identity * math.ceil(c @ step / (identity @ step) + 1), -math.inf
    order = rng.permutation(len(A))
    return Planted(kind, cone, c, L, A[order], b[order], G, h, lower, upper, optimum)


def _box(cone, x, step, rng, open_ended):
    """Bounds on a few real entries, and their multipliers."""
    lower, upper, z = np.full(cone.size, -np.inf), np.full(cone.size, np.inf), np.zeros(cone.size)
    real = np.flatnonzero(~np.repeat(cone.is_kind(Kind.HERMITIAN), np.diff(cone.offsets)))
    for j in rng.permutation(real)[: 4 * (rng.random() < 0.3)]:
        both, active = np.array([j, cone.mirror(np.array([j]))[0]]), step[j] and rng.integers(2)
        if step[j] >= 0 or not open_ended:
            lower[both] = min(x[j], x[j] + step[j]) - (not (active and step[j] > 0))
        if (step[j] < 0 or rng.integers(2)) and not open_ended:
            upper[both] = max(x[j], x[j] + step[j]) + (not (active and step[j] < 0))
        z[both] = 1.0 * (lower[j] == x[j]) - (upper[j] == x[j])
    return lower, upper, z


def _with_noise(case, rng):
    """Every number is off in its last bit. So are some zeros, and a row that should be empty."""

    def off(values):
        return values * (1 + EPSILON * rng.integers(-1, 2, values.shape))

    def stray(values, share):
        hit = (values == 0) & (rng.random(values.shape) < share) & values.any()
        return off(values) + hit * EPSILON / 4 * rng.uniform(-1, 1, values.shape)

    A, b, share = off(case.A), case.b, rng.choice([0, 0.5])
    if share and b.any():
        A, b = np.vstack([A, 0 * A[0]]), np.append(b, 0)
    c = case.cone.symmetrised(stray(case.c, share))
    noisy = {"A": A, "b": stray(b, share), "c": c, "G": off(case.G), "h": off(case.h)}
    return dataclasses.replace(case, **noisy, changes=("strays" if share else "last bit",))


def _in_other_units(case, rng):
    """Rows, variables, the cost or the right-hand sides, by factors within 10^±6."""
    names, cone = np.array(["rows", "variables", "cost", "sides"]), case.cone
    chosen = names[rng.random(4) < 0.4].tolist() or [str(rng.choice(names))]
    binary, reach = rng.random() < 0.6, rng.choice([3, 6, 6])

    def factors(name, count, power=1.0):
        exponents = power * reach * np.clip(rng.uniform(-1.3, 1.3, count), -1, 1) * (name in chosen)
        return 2.0 ** np.trunc(exponents * math.log2(10)) if binary else 10.0**exponents

    entry = congruence_factors(cone, factors("variables", cone.order, 0.5)[cone.leading_rows])
    rows, more = factors("rows", len(case.A)), factors("rows", len(case.G))
    # Rounding errors alone, in other units than all the rest, could not be told from real data.
    empty = ~case.A.any(axis=1)
    if "strays" in case.changes and not empty.all():
        rows[empty] = rows[~empty].min()
    cost, sides = factors("cost", 1, 0.5)[0] ** 2, factors("sides", 1, 0.5)[0] ** 2
    return dataclasses.replace(
        case,
        c=case.c * entry * cost,
        L=case.L * entry * math.sqrt(cost / sides),
        A=case.A * entry * rows[:, None],
        b=case.b * rows * sides,
        G=case.G * entry * more[:, None],
        h=case.h * more * sides,
        lower=case.lower * sides / entry,
        upper=case.upper * sides / entry,
        optimum=case.optimum * cost * sides,
        unit=cost * sides,
        changes=(*case.changes, *chosen, *([] if binary else ["decimal"])),
    )


def cvxpy_model(case):
    """As a user would type it, with complex data where a block is Hermitian."""
    import cvxpy as cp

    parts, constraints = [], []
    for block, start in zip(case.cone.blocks, case.cone.offsets, strict=False):
        kind, span = block.kind, slice(start, start + block.size)
        hermitian = kind is Kind.HERMITIAN
        X = cp.Variable(block.shape, hermitian=hermitian, symmetric=block.psd)
        if kind.is_matrix:
            constraints.append(X >> 0)
        elif kind is not Kind.FREE:
            constraints.append(X >= 0 if kind is Kind.NONNEGATIVE else cp.norm(X[1:]) <= X[0])
        flat = cp.vec(X, order="C")
        for bound, sign in ((case.lower[span], 1), (case.upper[span], -1)):
            if len(held := np.flatnonzero(np.isfinite(bound))):
                constraints.append(sign * flat[held] >= sign * bound[held])
        parts.append((flat, span, block.shape if hermitian else None))

    def times(rows):
        terms = []
        for flat, span, shape in parts:
            part = rows[:, span]
            if shape:
                part = unpacked(part.reshape(-1, *shape)).conj().reshape(part.shape)
            terms.append(part @ flat)
        return sum(terms)

    def real(expression):
        return cp.real(expression) if expression.is_complex() else expression

    constraints.append(times(case.A) == case.b)
    if len(case.G):
        constraints.append(real(times(case.G)) >= case.h)
    objective = real(times(case.c[None]))[0]
    if len(case.L):
        objective += cp.sum_squares(real(times(case.L))) / 2
    return cp.Problem(cp.Minimize(objective), constraints)


@dataclasses.dataclass
class Verdict:
    status: str
    objective: float = math.nan
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def decided(self):
        return self.status in ("solved", "infeasible", "unbounded")


def directly(case, certify=False):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bench_qsdp.ConvergenceWarning)
        found = bench_qsdp.solve(case.problem(), tol=TOLERANCE, certify=certify)
    return Verdict(str(found.status), found.objective, found.lower_bound, found.upper_bound)


def through_cvxpy(case):
    import cvxpy as cp

    model = cvxpy_model(case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            model.solve(solver=bench_qsdp.cvxpy_solver())
        except cp.SolverError:
            return Verdict("stalled")
    return Verdict("solved" if model.status == "optimal" else model.status, model.value)


def fault(case, verdict):
    """What is wrong with the verdict, or None. To give none is no fault."""
    if verdict.decided and verdict.status != case.status:
        return f"{verdict.status}, but it is {case.status}"
    size = case.unit + 2 * abs(case.optimum)
    if verdict.status == "solved" and not (
        abs(verdict.objective - case.optimum) <= 10 * TOLERANCE * size
    ):
        return f"the objective is {verdict.objective:.9g}, not {case.optimum:.9g}"
    if case.is_exact and not verdict.lower <= case.optimum <= verdict.upper:
        return f"{case.optimum:.9g} is not between {verdict.lower:.9g} and {verdict.upper:.9g}"
    return None
