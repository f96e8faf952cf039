"""Complex least squares: the tomography of a quantum state, and line spectra."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.instances.sized import Recipe
from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares

_STATE_RANK, _SETTINGS_PER_ROW, _MEASUREMENT_NOISE = 2, 12, 0.01
_FREQUENCIES, _SAMPLE_NOISE = 4, 0.1


def _complex_normal(generator: np.random.Generator, *shape: int) -> Array:
    real, imaginary = generator.standard_normal((2, *shape)) / math.sqrt(2)
    return np.asarray(real + 1j * imaginary)


def pauli_rows(qubits: int, strings: Array) -> sp.csr_array:
    """Flat Pauli matrices. A string's high bits say where X acts and its low bits where Z does;
    both together make Y.
    """
    n = 2**qubits
    flips, signs = np.divmod(strings[:, None], n)
    column = np.arange(n)
    quarter_turns = np.bitwise_count(flips & signs) + 2 * np.bitwise_count(column & signs)
    values = np.array([1, 1j, -1, -1j])[quarter_turns % 4]
    at = np.repeat(np.arange(len(strings)), n), ((column ^ flips) * n + column).ravel()
    return sp.csr_array((values.ravel(), at), shape=(len(strings), n * n))


def measurements(generator: np.random.Generator, qubits: int) -> tuple[Array, Array]:
    """Distinct Pauli strings other than the identity, and their noisy expectations."""
    n = 2**qubits
    factor = _complex_normal(generator, n, _STATE_RANK)
    state = factor @ factor.conj().T / np.vdot(factor, factor).real
    count = min(_SETTINGS_PER_ROW * n, n * n - 1)
    strings = 1 + generator.choice(n * n - 1, count, replace=False)
    exact = (pauli_rows(qubits, strings).conj() @ state.ravel()).real
    return strings, exact + _MEASUREMENT_NOISE * generator.standard_normal(count)


def _tomography(generator: np.random.Generator, qubits: int) -> ConicProblem:
    """min ½Σ(tr PᵢX − dᵢ)² over Hermitian X ⪰ 0 of trace 1."""
    strings, d = measurements(generator, qubits)
    cone = Cone.of(hermitian=[2**qubits])
    L = LinearMap(LinearMap(pauli_rows(qubits, strings)).matrix)
    trace = LinearMap(sp.csr_array(cone.identity()[None]))
    return ConicProblem(
        cone, -L.adjoint(d), trace, np.ones(1), Q=LeastSquares(L), constant=inner(d, d) / 2
    )


def noisy_samples(generator: np.random.Generator, n: int) -> tuple[Array, float]:
    """Samples y of unit sinusoids at least 1/8 apart in frequency, and the weight τ."""
    slots = np.arange(_FREQUENCIES) + generator.uniform(0, 0.5, _FREQUENCIES)
    frequencies = slots / _FREQUENCIES + generator.random()
    turns = np.outer(np.arange(n), frequencies) + generator.random(_FREQUENCIES)
    y = np.exp(2j * np.pi * turns).sum(axis=1) + _SAMPLE_NOISE * _complex_normal(generator, n)
    return y, _SAMPLE_NOISE * math.sqrt(n * math.log(n)) / 2


def _line_spectrum(generator: np.random.Generator, n: int) -> ConicProblem:
    """min ½‖x − y‖² + τ(u₀ + t) over [[Toeplitz(u), x], [xᴴ, t]] ⪰ 0."""
    y, tau = noisy_samples(generator, n)
    cone = Cone.of(hermitian=[n + 1])
    cost, weights = np.zeros((n + 1, n + 1), dtype=complex), np.zeros((n + 1, n + 1))
    cost[:n, n], cost[n, :n] = -y / 2, -y.conj() / 2
    cost[0, 0] = cost[n, n] = tau
    weights[:n, n] = weights[n, :n] = 0.5
    # Each entry of the Toeplitz part equals the next one down its diagonal.
    entry = cone.position(0, *np.indices((n - 1, n - 1)).reshape(2, -1))
    A = LinearMap.selection(cone, entry).matrix - LinearMap.selection(cone, entry + n + 2).matrix
    constant = float(np.vdot(y, y).real) / 2
    return ConicProblem(
        cone, cost, LinearMap(A), np.zeros(len(entry)), Q=Hadamard(weights), constant=constant
    )


def _tomography_shape(qubits: int) -> tuple[int, int, int]:
    n = 2 ** min(qubits, 64)  # refused long before, and without forming a huge power
    return n, 1, 200 * n**2


FAMILIES = [
    Recipe(
        "tomography",
        "A quantum state of rank 2 from noisy Pauli expectations: QUBITS",
        _tomography,
        shape=_tomography_shape,
        least=(1,),
        members=("3", "4", "5", "6", "7"),
        source="simulated measurements, after Gross, Liu, Flammia, Becker and Eisert (2010)",
    ).family(),
    Recipe(
        "line-spectrum",
        "Four frequencies from noisy samples, by the atomic norm: N",
        _line_spectrum,
        shape=lambda n: (n + 1, (n - 1) ** 2, 40 * n**2),
        least=(2,),
        members=("16", "32", "64", "128", "256"),
        source="simulated samples, after Bhaskar, Tang and Recht (2013)",
    ).family(),
]
