"""The scaling of each kind of cone, one class for each, behind the interface `Part`."""

from bench_qsdp.model.blocks import Kind
from bench_qsdp.solvers.interior.ipm.cones.matrices import Hermitian, Semidefinite
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.cones.scalars import Free, Orthant
from bench_qsdp.solvers.interior.ipm.cones.second_order import SecondOrder

PARTS: dict[Kind, type[Part]] = {
    part.kind: part for part in (Semidefinite, Hermitian, SecondOrder, Orthant, Free)
}
