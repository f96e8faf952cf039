"""One class for each kind of cone, behind the interface `Run`."""

from bench_qsdp.model.cones.matrices import Hermitian, Semidefinite
from bench_qsdp.model.cones.run import Kind, Run
from bench_qsdp.model.cones.scalars import Free, Nonnegative
from bench_qsdp.model.cones.second_order import SecondOrder

# In the order in which a rewritten cone has its blocks.
CONES: dict[Kind, type[Run]] = {
    cone.kind: cone for cone in (Semidefinite, Hermitian, SecondOrder, Nonnegative, Free)
}
