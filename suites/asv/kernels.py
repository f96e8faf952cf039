"""Time of the kernels that the solvers share, on seeded data.

Each function prepares the data and returns the call to time. Kernels are found by name, so their
history survives a move, and a commit that lacks one skips that benchmark.
"""

from collections.abc import Callable

import numpy as np

import bench_qsdp

from .commit import Lacking, instance, internal
from .threads import OneThread

Array = np.ndarray
Call = Callable[[], object]

_ORDER, _RANK = 400, 20
_THETA = "theta/random-400-8000"


def _normal(*shape: int) -> Array:
    return np.random.default_rng(shape).standard_normal(shape)


def _symmetric(*stack: int, order: int = _ORDER) -> Array:
    square = _normal(*stack, order, order)
    return square + square.swapaxes(-1, -2)


def _low_rank_positive_part() -> Array:
    """A matrix with `_RANK` positive eigenvalues."""
    matrix = _symmetric()
    values = np.linalg.eigvalsh(matrix)
    return matrix - (values[-_RANK] + values[-_RANK - 1]) / 2 * np.eye(_ORDER)


def _psd_projection(dtype: type = np.float64) -> Call:
    PsdProjection = internal("PsdProjection")
    matrix = _symmetric().astype(dtype)
    return lambda: PsdProjection(matrix).positive()


def _partial_projection() -> Call:
    PartialPsdProjection = internal("PartialPsdProjection")
    matrix = _low_rank_positive_part()
    return lambda: PartialPsdProjection(matrix, _RANK, margin=4).positive()


def _stacked_projection() -> Call:
    StackedPsdProjection = internal("StackedPsdProjection")
    stack = _symmetric(1000, order=5)
    return lambda: StackedPsdProjection(stack).positive()


def _psd_jacobian() -> Call:
    PsdProjection = internal("PsdProjection")
    projection, direction = PsdProjection(_low_rank_positive_part()), _symmetric()
    return lambda: projection.jacobian(direction)


def _soft_threshold() -> Call:
    SoftThreshold = internal("SoftThreshold")
    matrix = _normal(300, 900)
    return lambda: SoftThreshold(matrix, threshold=43).exact()


def _soft_threshold_jacobian() -> Call:
    SoftThreshold = internal("SoftThreshold")
    matrix = _normal(300, 900)
    shrinkage, direction = SoftThreshold(matrix, threshold=43, epsilon=0.1), matrix[::-1].copy()
    return lambda: shrinkage.jacobian(direction)


def _block_lanczos() -> Call:
    block_lanczos = internal("block_lanczos")
    orthonormal = internal("orthonormal")
    matrix, start = _symmetric(), _normal(_ORDER, 8)
    known = orthonormal(_normal(_ORDER, 4))
    return lambda: block_lanczos(matrix.__matmul__, known, start, steps=10)


def _conjugate_gradient() -> Call:
    conjugate_gradient = internal("conjugate_gradient")
    diagonal, rhs = np.geomspace(1, 1e6, 20_000), _normal(20_000)
    return lambda: conjugate_gradient(diagonal.__mul__, rhs, tolerance=0, max_iterations=100)


def _gram_solve() -> Call:
    """The factorisation and one solve, with sparse rows that overlap."""
    gram_solver = internal("gram_solver")
    A = instance(_THETA).A.matrix
    overlapping, rhs = A[1:-1] + A[2:], _normal(A.shape[0] - 2)
    return lambda: gram_solver(overlapping)(rhs)


def _constraint_map() -> Call:
    A, x = instance(_THETA).A, _symmetric().ravel()
    return lambda: A.adjoint(A(x))


def _schur_assembly() -> Call:
    NesterovTodd = internal("NesterovTodd")
    Assembly = internal("Assembly")
    pattern_of = internal("pattern_of")
    problem = instance("theta/random-120-1200")
    cone, root = problem.cone, _symmetric(order=problem.n)
    assembly = Assembly(cone, problem.A, pattern_of(cone, problem.A))
    parts = NesterovTodd(cone, (root @ root).ravel() + cone.identity(), cone.identity()).parts
    values = np.empty(assembly.pattern.panels.offset[-1])
    return lambda: assembly.fill(parts, values)


def _verification() -> Call:
    verify = internal("verify")
    problem = instance(_THETA)
    solution = bench_qsdp.ConicSolution(_symmetric(), _normal(problem.m))
    return lambda: verify(problem, solution)


def _factored_verification() -> Call:
    """It is mostly sparse Cholesky factorisations."""
    verify = internal("verify")
    problem = instance("maxcut/torus-10000")
    solution = bench_qsdp.FactoredSolution(
        _normal(8 * problem.n).reshape(-1, 8), _normal(problem.m)
    )
    return lambda: verify(problem, solution)


def _presolve_and_form() -> Call:
    """On a sparse graph, where it decomposes the block into cliques."""
    interior_point_form = internal("interior_point_form")
    presolved = internal("presolved")
    problem = instance("maxcut/torus-900")
    return lambda: interior_point_form(presolved(problem).problem)


KERNELS: dict[str, Callable[[], Call]] = {
    "psd-projection": _psd_projection,
    "psd-projection-float32": lambda: _psd_projection(np.float32),
    "partial-projection": _partial_projection,
    "stacked-projection": _stacked_projection,
    "psd-jacobian": _psd_jacobian,
    "soft-threshold": _soft_threshold,
    "soft-threshold-jacobian": _soft_threshold_jacobian,
    "block-lanczos": _block_lanczos,
    "conjugate-gradient": _conjugate_gradient,
    "gram-solve": _gram_solve,
    "constraint-map": _constraint_map,
    "schur-assembly": _schur_assembly,
    "verification": _verification,
    "factored-verification": _factored_verification,
    "presolve-and-form": _presolve_and_form,
}


class Kernel(OneThread):
    version = "1"
    params = (tuple(KERNELS),)
    param_names = ("kernel",)
    number = 1
    repeat = (5, 20, 2.0)

    def setup(self, name: str) -> None:
        super().setup(name)
        try:
            self._call = KERNELS[name]()
            self._call()  # fills the caches that a solver would find filled
        except (TypeError, AttributeError) as error:
            raise Lacking(f"this commit has {name} in another form: {error}") from error

    def time_call(self, name: str) -> None:
        self._call()
