"""The semidefinite relaxation of AC optimal power flow, with a Hermitian W in place of VVᴴ."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.formats.applications.network import Network
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import LeastSquares

_Rows = tuple[sp.csr_array, Array]  # with their right-hand sides


def power_flow_problem(network: Network) -> ConicProblem:
    """The blocks are W, a cone (rating, P, Q) for each end of a branch that has a rating, and the
    generators' real and reactive powers. The first equalities balance the buses.
    """
    n, rated = len(network.demand), np.tile(np.isfinite(network.rating), 2)
    cones, count = int(rated.sum()), len(network.costs)
    cone = Cone.of(hermitian=[n], second_order=[3] * cones, free=count)
    near, far = network.ends.ravel(), network.ends[::-1].ravel()  # for each end of a branch
    (from_own, from_other), (to_other, to_own) = network.admittance.conj()
    flows = _times(np.append(from_own, to_own), _products(cone, near, near))
    flows += _times(np.append(from_other, to_other), _products(cone, near, far))
    squares = _products(cone, np.arange(n), np.arange(n)).real
    positions = cone.size - count + np.arange(count)
    powers = _entries(cone, positions)
    made = _at_buses(n, network.generator_buses) @ (
        powers[: count // 2] + 1j * powers[count // 2 :]
    )
    balance = made - _times(network.shunt.conj(), squares) - _at_buses(n, near) @ flows
    rating, P, Q = (_entries(cone, n * n + 3 * np.arange(cones) + k) for k in range(3))
    fixed, limited = zip(
        _between(squares, *np.square(network.voltage_limits)),
        _between(powers, *network.power_limits),
        strict=True,
    )
    A, b = _stacked(
        (balance.real, network.demand.real),
        (balance.imag, network.demand.imag),
        (rating, np.tile(network.rating, 2)[rated]),
        (P - flows[rated].real, np.zeros(cones)),
        (Q - flows[rated].imag, np.zeros(cones)),
        *fixed,
    )
    A_ineq, b_ineq = _stacked(*limited, _angle_rows(cone, network))
    quadratic, linear, constant = network.costs.T
    L = LinearMap(_times(np.sqrt(2 * quadratic), powers)[quadratic > 0])
    return ConicProblem(
        cone,
        SparseCost(cone.size, positions[linear != 0], linear[linear != 0]),
        A,
        b,
        Q=LeastSquares(L) if L.count else None,
        constant=float(constant.sum()),
        A_ineq=A_ineq if len(b_ineq) else None,
        b_ineq=b_ineq if len(b_ineq) else None,
    )


def _angle_rows(cone: Cone, network: Network) -> _Rows:
    """Two half-planes for W's entry. The convex hull of a wider sector is the whole plane."""
    narrow = network.angle_limits[1] - network.angle_limits[0] <= np.pi
    products = _products(cone, *network.ends[:, narrow])
    low, high = np.exp(-1j * network.angle_limits[:, narrow])
    rows = sp.vstack([_times(low, products).imag, -_times(high, products).imag], format="csr")
    return rows, np.zeros(rows.shape[0])


def _between(rows: sp.csr_array, lower: Array, upper: Array) -> tuple[_Rows, _Rows]:
    """Equalities where the limits are the same, and inequalities for the other finite ones."""
    fixed = lower == upper
    above, below = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
    sided = sp.vstack([rows[above], -rows[below]], format="csr")
    return (rows[fixed], lower[fixed]), (sided, np.append(lower[above], -upper[below]))


def _products(cone: Cone, i: Array, j: Array) -> sp.csr_array:
    """Complex rows that give Wᵢⱼ from a flat point, which holds Re W + Im W."""
    there, back = _entries(cone, cone.position(0, i, j)), _entries(cone, cone.position(0, j, i))
    return (0.5 + 0.5j) * there + (0.5 - 0.5j) * back


def _entries(cone: Cone, position: Array) -> sp.csr_array:
    count = len(position)
    return sp.csr_array((np.ones(count), position, np.arange(count + 1)), (count, cone.size))


def _at_buses(n: int, buses: Array) -> sp.csr_array:
    return sp.csr_array((np.ones(len(buses)), (buses, np.arange(len(buses)))), (n, len(buses)))


def _times(factors: Array, rows: sp.csr_array) -> sp.csr_array:
    values = rows.data * np.repeat(factors, np.diff(rows.indptr))
    return sp.csr_array((values, rows.indices, rows.indptr), rows.shape)


def _stacked(*parts: _Rows) -> tuple[LinearMap, Array]:
    matrix = sp.vstack([rows for rows, _ in parts], format="csr")
    matrix.eliminate_zeros()
    return LinearMap(matrix), np.concatenate([sides for _, sides in parts])
