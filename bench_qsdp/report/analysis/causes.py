"""What has changed between two records of one job: data, options, code, libraries or hardware."""

from collections.abc import Iterator

from bench_qsdp.records.record import FROM_A_FILE, Provenance, Record
from bench_qsdp.records.sketch import differing_parts
from bench_qsdp.report.analysis.caveats import machine
from bench_qsdp.report.notation import listed


def data_change(first: Record, second: Record) -> str:
    """How the instances differ by more than rounding, or "" if they are the same."""
    a, b = first.instance, second.instance
    if a.fingerprint and a.fingerprint == b.fingerprint:
        return ""
    parts = differing_parts(a.sketch, b.sketch) if a.sketch and b.sketch else []
    where = f" in {listed(parts)}" if parts else ""
    if a.files and b.files and a.files != b.files:
        return f"the data file has changed{where}"
    if not (a.fingerprint and b.fingerprint):
        return ""
    if (a.n, a.m) != (b.n, b.m):
        return f"the data have changed: n = {b.n} and m = {b.m}, were {a.n} and {a.m}"
    if a.sketch and b.sketch:
        return f"the data have changed{where}" if parts else ""
    # Earlier releases kept only a hash, which the last bit changes. Then the results decide.
    same_recipe = (a.identity and a.identity == b.identity) or a.seed is not None
    rounded = a.source != FROM_A_FILE and _other_kernels(first.provenance, second.provenance)
    return "" if a.seed == b.seed and (same_recipe or rounded) else "the data have changed"


def data_in_doubt(first: Record, second: Record) -> bool:
    """Whether the instances differ, and the records cannot say if by more than rounding."""
    a, b = first.instance, second.instance
    differ = len({a.fingerprint, b.fingerprint} - {""}) > 1
    return differ and not (a.sketch and b.sketch) and a.identity != b.identity


def other_hardware(first: Record, second: Record) -> bool:
    a, b = first.provenance, second.provenance
    named = bool(a.cpu and b.cpu)
    return named and (machine(a) != machine(b) or a.system != b.system or _other_kernels(a, b))


def hardware(provenance: Provenance) -> str:
    kernels = _kernels(provenance)
    return machine(provenance) + (f", BLAS for {listed(sorted(kernels))}" if kernels else "")


def changes(first: Record, second: Record, code: str | None) -> Iterator[str]:
    """`code` names the files that have changed, if that is known."""
    if data_change(first, second):
        yield "the data"
        return
    if data_in_doubt(first, second):
        yield "the data, perhaps only in their last bits"
    before, after = first.solver, second.solver
    options = [
        f"the option {name} ({value}{'' if name in before.options else ', new'})"
        for name, value in after.options.items()
        if name not in before.options or before.options[name] != value
    ]
    libraries = list(_libraries(first, second))
    if before.code != after.code and code:
        yield f"the code of {code}"
    elif before.code != after.code and code is None:
        doubt = "perhaps " if options or libraries else ""  # the hash covers those too
        yield f"{doubt}the code of {after.name} or the verifier"
    yield from options + libraries
    if first.limits.threads != second.limits.threads:
        yield f"the threads ({second.limits.threads}, were {first.limits.threads})"
    a, b = first.provenance, second.provenance
    if a.cpu != b.cpu or _other_kernels(a, b):
        yield "the processor"
    elif a.blas and b.blas and set(a.blas) != set(b.blas):
        yield f"the BLAS ({listed(b.blas)}, was {listed(a.blas)})"


def _libraries(first: Record, second: Record) -> Iterator[str]:
    before, after = (
        {record.solver.name: record.solver.version, **record.provenance.libraries}
        for record in (first, second)
    )
    for name, version in after.items():
        if before.get(name) != version:
            yield f"the library {name} ({version}, was {before.get(name)})"


def _kernels(provenance: Provenance) -> set[str]:
    """The processors that the BLAS libraries chose their kernels for."""
    words = (name.split() for name in provenance.blas)
    return {parts[2] for parts in words if len(parts) == 3 and parts[1][0].isdigit()}


def _other_kernels(a: Provenance, b: Provenance) -> bool:
    return bool(_kernels(a) and _kernels(b)) and _kernels(a).isdisjoint(_kernels(b))
