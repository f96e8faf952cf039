"""The part of a cone that is orthogonal to a point of its dual, where that is beyond doubt."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones import CONES
from bench_qsdp.model.cones.run import BlockFace
from bench_qsdp.model.face import Face


def narrowed(face: Face, slack: Array, terms: Array, *, alone: bool) -> Face | None:
    """The points of the face with ⟨slack, X⟩ ≤ 0, or None unless `slack` is in the face's dual.

    `terms` holds the sizes of what was summed to give each entry. A slack that is singular on its
    support must come from one constraint `alone`; see exact_chain.py for why.
    """
    cone, terms = face.cone, abs(face.lift).T @ terms
    slack = cone.symmetrised(face.lift.T @ slack)
    slack = np.where(np.abs(slack) > face.rounding * terms, slack, 0)
    blocks = zip(cone.blocks, cone.stored_blocks(slack), cone.stored_blocks(terms), strict=True)
    parts = []
    for block, value, size in blocks:
        whole = BlockFace(block.kind, block.order, np.arange(block.size))
        part = CONES[block.kind].orthogonal_face(value, size) if value.any() else whole
        if part is None or not (alone or part.lift is None):
            return None
        parts.append(part)
    return _assembled(cone, parts).within(face)


def _assembled(cone: Cone, parts: list[BlockFace]) -> Face:
    placed = [(part, at) for part, at in zip(parts, cone.offsets, strict=False) if len(part.kept)]
    if not placed:
        return Face(Cone.of(-1), sp.csc_array((cone.size, 1)), np.arange(1))
    entries, start = [], 0
    for (_, _, kept, lift), offset in placed:
        if lift is None:
            entries.append((np.ones(len(kept)), offset + kept, start + np.arange(len(kept))))
        else:
            entries.append((lift.data, offset + lift.row, start + lift.col))
        start += len(kept)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return Face(
        Cone(tuple(Block.of(part.kind, part.order) for part, _ in placed)),
        sp.csc_array((values, (rows, columns)), shape=(cone.size, start)),
        np.concatenate([offset + part.kept for part, offset in placed]),
    )
