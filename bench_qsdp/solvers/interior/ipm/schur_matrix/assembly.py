"""The Schur matrix Mₖₗ = ⟨Aₖ, WAₗW⟩: what it will cost, and its entries at a point."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.schur_matrix.blocks import Blocks, incidence
from bench_qsdp.solvers.interior.ipm.schur_matrix.caps import Caps
from bench_qsdp.solvers.interior.ipm.schur_matrix.columns import Columns
from bench_qsdp.solvers.interior.ipm.schur_matrix.pattern import Pattern


def pattern_of(cone: Cone, A: LinearMap, most_entries: float = np.inf) -> Pattern:
    caps = Caps.of(cone, A.matrix)
    rows = caps.others if caps else A.matrix
    return Pattern(incidence(cone, rows), Columns(cone, rows).matrix, most_entries, caps)


class Assembly:
    """`proxy`, on a cone of one block, is a sparser map with ⟨proxyₖ, WAₗW⟩ = Mₖₗ.

    The runs in `hkm` may come with two different sides in place of W.
    """

    def __init__(
        self,
        cone: Cone,
        A: LinearMap,
        pattern: Pattern,
        proxy: LinearMap | None = None,
        hkm: Collection[int] = (),
    ) -> None:
        self.pattern = pattern
        rows = pattern.caps.others if pattern.caps else A.matrix
        rows = rows if pattern.is_dense else rows[pattern.order]
        sparser = proxy.matrix if proxy and cone.is_single_psd and pattern.is_dense else None
        kinds = dict.fromkeys(run.kind for run in cone.runs if run.kind.is_matrix)
        self._blocks = [Blocks(cone, kind, rows, sparser, hkm) for kind in kinds]
        self._columns = Columns(cone, rows)

    @cached_property
    def flops(self) -> float:
        return self._columns.flops(self.pattern) + sum(blocks.flops for blocks in self._blocks)

    def fill(
        self, parts: list[Part], values: Array, damping: Array | None = None
    ) -> tuple[Array, Array]:
        """Overwrite the pattern's panels, in their own precision. `damping` multiplies W.

        M is that matrix plus Σ weightᵢ·rowᵢrowᵢᵀ, for the rows and weights returned.
        """
        values.fill(0)
        for blocks in self._blocks:
            blocks.add(parts, self.pattern.panels, values)
        return self._columns.add(parts, damping, self.pattern, values)
