"""Random problems with every part of the conic model, and their solution by CVXPY."""

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov


def random_point(cone, generator):
    return cone.symmetrised(generator.standard_normal(cone.size))


def random_map(cone, count, generator):
    rows = generator.standard_normal((count, cone.size))
    rows *= generator.random(rows.shape) < 4 / cone.size + 0.05
    return LinearMap(sp.csr_array([cone.symmetrised(row) for row in rows]))


def random_operator(kind, cone, generator):
    """A singular operator of that kind."""

    def gram():
        factor = generator.standard_normal((cone.order, max(cone.order - 2, 1)))
        return factor @ factor.T / cone.order

    makers = {
        "none": lambda: None,
        "hadamard": lambda: Hadamard(np.maximum(random_point(cone, generator) + 0.5, 0)),
        "lyapunov": lambda: Lyapunov(gram()),
        "kronecker": lambda: Kronecker(gram(), gram()),
        "least-squares": lambda: LeastSquares(random_map(cone, 2 * cone.order, generator)),
    }
    return makers[kind]()


def random_problem(orders, objective="none", constraints=(), *, seed=0, bounds=True, count=8):
    """Strictly feasible, with a fixed trace, and with `count` linear inequalities."""
    generator, cone = np.random.default_rng(seed), Cone.of(*orders)
    inside = cone.identity() + 0.1 * cone.project(random_point(cone, generator))
    rows = [sp.csr_array([cone.identity()]), random_map(cone, 3, generator).matrix]
    A, quadratics, parts = LinearMap(sp.vstack(rows)), [], {}
    for kind in constraints:
        Q, C = random_operator(kind, cone, generator), 0.1 * random_point(cone, generator)
        C -= Q(inside)
        quadratics.append(QuadraticConstraint(Q, C, -inside @ (Q(inside) / 2 + C) - 0.5))
    if count:
        A_ineq = random_map(cone, count, generator)
        parts |= {"A_ineq": A_ineq, "b_ineq": A_ineq(inside) - 0.1}
    if bounds:
        lower = np.where(random_point(cone, generator) > 0, inside - 0.2, -np.inf)
        parts["bounds"] = Bounds(lower, inside + 1.0)
    return ConicProblem(
        cone,
        3 * random_point(cone, generator),
        A,
        A(inside),
        Q=random_operator(objective, cone, generator),
        quadratic_constraints=quadratics,
        **parts,
    )


def dense_matrix(Q):
    """The matrix of Q, from its definition and not from its code."""
    if isinstance(Q, Hadamard):
        return np.diag(Q.weights)
    if isinstance(Q, LeastSquares):
        return (Q.L.matrix.T @ Q.L.matrix).toarray()
    A = Q.A if isinstance(Q, Kronecker) else np.eye(len(Q.B))
    return (np.kron(A, Q.B) + np.kron(Q.B, A)) / 2


def cvxpy_optimum(problem):
    """The optimal value by Clarabel, or infinity for an infeasible problem."""
    cp = pytest.importorskip("cvxpy")
    blocks = [
        cp.Variable(block.shape, PSD=block.psd, nonneg=not block.psd)
        for block in problem.cone.blocks
    ]
    x = cp.hstack([cp.vec(block, order="C") for block in blocks])

    def quadratic(Q, C, constant):
        if Q is None:
            return C @ x + constant
        values, vectors = np.linalg.eigh(dense_matrix(Q))
        root = (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-12 * values[-1]]
        return cp.sum_squares(root.T @ x) / 2 + C @ x + constant

    conditions = [problem.A.matrix @ x == problem.b]
    conditions += [quadratic(g.Q, g.C, g.constant) <= 0 for g in problem.quadratic_constraints]
    if problem.A_ineq is not None:
        conditions.append(problem.A_ineq.matrix @ x >= problem.b_ineq)
    if problem.bounds is not None:
        for sign, bound in ((1, problem.bounds.lower), (-1, problem.bounds.upper)):
            bound = np.broadcast_to(bound, x.shape)
            if (finite := np.flatnonzero(np.isfinite(bound))).size:
                conditions.append(sign * x[finite] >= sign * bound[finite])
    objective = cp.Minimize(quadratic(problem.Q, problem.c, problem.constant))
    return cp.Problem(objective, conditions).solve(solver="CLARABEL")


def in_other_units(problem, decades, seed=0):
    """The same problem in the variable D⁻¹XD⁻¹, with each constraint multiplied by a constant."""
    generator, cone = np.random.default_rng(seed), problem.cone

    def units(count):
        return 10 ** generator.uniform(-decades, decades, count)

    diagonals = [np.sqrt(units(block.order)) for block in cone.blocks]
    pairs = zip(diagonals, cone.blocks, strict=True)
    f = cone.flatten([np.outer(d, d) if block.psd else d * d for d, block in pairs])

    def operator(Q):
        if isinstance(Q, Hadamard):
            return Hadamard(Q.weights * f * f)
        if isinstance(Q, LeastSquares):
            return LeastSquares(LinearMap(Q.L.matrix * f))
        return Kronecker(Q.A * f.reshape(Q.A.shape), Q.B * f.reshape(Q.A.shape))

    rows, inequality_rows = units(problem.m), units(problem.A_ineq.count)
    constraints = zip(problem.quadratic_constraints, units(99), strict=False)
    return ConicProblem(
        cone,
        problem.c * f,
        LinearMap(problem.A.matrix * f).scaled_rows(rows),
        problem.b * rows,
        Q=operator(problem.Q),
        A_ineq=LinearMap(problem.A_ineq.matrix * f).scaled_rows(inequality_rows),
        b_ineq=problem.b_ineq * inequality_rows,
        bounds=Bounds(problem.bounds.lower / f, problem.bounds.upper / f),
        quadratic_constraints=[
            QuadraticConstraint(operator(g.Q).scaled(t), t * g.C * f, t * g.constant)
            for g, t in constraints
        ],
    )
