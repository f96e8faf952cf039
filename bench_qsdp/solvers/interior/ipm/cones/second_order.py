"""Second-order cones, one in each row, with x∘s = (xᵀs, x₀s₁ + s₀x₁) and J = Diag(1, −I)."""

import numpy as np

from bench_qsdp.linalg.arrays import Array, row_products
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cones.second_order import product, spectral_values
from bench_qsdp.solvers.interior.ipm.cones.part import Map, Part, pull, require_interior


class Boost:
    """size·[w₀, w₁ᵀ; w₁, I + w₁w₁ᵀ/(1 + w₀)] for wᵀJw = 1. Its square is size²·(2wwᵀ − J)."""

    def __init__(self, w: Array, size: Array) -> None:
        self.w, self.size = w, size

    def __call__(self, z: Array) -> Array:
        head = row_products(self.w, z)
        image = z + self.w * ((head + z[:, 0]) / (1 + self.w[:, 0]))[:, None]
        image[:, 0] = head
        image *= self.size[:, None]
        return image

    adjoint = __call__


class SecondOrder(Part):
    """The Nesterov-Todd scaling, which is a `Boost`."""

    kind, work = Kind.SECOND_ORDER, (90, 5000, 0)
    G: Boost

    def __init__(self, X: Array, S: Array) -> None:
        (x, x_size), (s, s_size) = _normalised(X), _normalised(S)
        gamma = np.sqrt((1 + row_products(x, s)) / 2)[:, None]
        self.G = Boost((x + _reflected(s)) / (2 * gamma), np.sqrt(x_size / s_size))
        # GS, in a form that does not cancel.
        unit = (gamma + s[:, :1]) * x + (gamma + x[:, :1]) * s
        unit /= x[:, :1] + s[:, :1] + 2 * gamma
        unit[:, :1] = gamma
        size = np.sqrt(x_size * s_size)
        self.x = self.s = unit * size[:, None]
        self._inverse_root, self._determinant = Boost(_reflected(unit), 1 / size), size * size
        self.degree, self.least = len(X), float(spectral_values(self.x)[0].min())

    def weighted(self, z: Array) -> Array:
        w = self.G.w
        image: Array = w * (2 * row_products(w, z))[:, None] - _reflected(z)
        image *= np.square(self.G.size)[:, None]
        return image

    def weighted_diagonal(self) -> Array:
        squares = 2 * np.square(self.G.w) - _reflected(np.ones_like(self.x))
        return np.asarray(squares * np.square(self.G.size)[:, None])

    def outer_products(self) -> tuple[Array, Array, Array]:
        squares = np.square(self.G.size)
        return np.repeat(squares, self.x.shape[1]), self.G.w, 2 * squares

    def damped(self, weights: Array) -> Map:
        return _Damped(self.G, weights.mean(axis=1))

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        missing = -product(dx, ds)
        missing[:, 0] += mu
        return self._divided(missing)

    def recentring(self, x: Array, s: Array, centre: float) -> Array:
        change = product(x, s)
        low, high = spectral_values(change)
        up, down = pull(high, centre), pull(low, centre)
        change *= ((up - down) / np.where(high > low, high - low, 1))[:, None]
        change[:, 0] = (up + down) / 2
        return self._divided(change)

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        least = [spectral_values(self._inverse_root(d))[0].min() for d in (dx, ds)]
        return np.asarray(np.minimum(known, least))

    def _divided(self, z: Array) -> Array:
        """The r with x∘r = z."""
        head = row_products(_reflected(self.x), z) / self._determinant
        quotient: Array = (z - head[:, None] * self.x) / self.x[:, :1]
        quotient[:, 0] = head
        return quotient


class _Damped:
    """(I + qG²)⁻¹. G²/size² is the identity, but for (w₀ ± ‖w₁‖)² along (1, ±w₁/‖w₁‖)."""

    def __init__(self, G: Boost, q: Array) -> None:
        w, q = G.w, q * np.square(G.size)
        length = np.linalg.norm(w[:, 1:], axis=1)
        self._across, self._axes = 1 / (1 + q), []
        for sign in (1, -1):
            axis = w * (sign / np.where(length > 0, length, 1))[:, None]
            axis[:, 0] = 1
            along = 1 / (1 + q * (w[:, 0] + length) ** (2 * sign))
            self._axes.append((axis, (along - self._across) / 2))

    def __call__(self, z: Array) -> Array:
        image: Array = self._across[:, None] * z
        for axis, excess in self._axes:
            image += axis * (excess * row_products(axis, z))[:, None]
        return image

    adjoint = __call__


def _reflected(z: Array) -> Array:
    image = -z
    image[:, 0] = z[:, 0]
    return image


def _normalised(z: Array) -> tuple[Array, Array]:
    """z/√(zᵀJz), and that root."""
    low, high = spectral_values(z)
    require_interior(low.min() > 0)
    size = np.sqrt(low * high)
    return z / size[:, None], size
