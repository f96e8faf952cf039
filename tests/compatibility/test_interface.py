"""The public names, signatures and flags, as interface.txt pins them.

A released line stays, but for new optional arguments at its end. After an addition,
`python -m tests.compatibility.test_interface` prints the new file.
"""

import enum
import inspect
from pathlib import Path

import typer

import bench_qsdp
from bench_qsdp.cli.main import app
from bench_qsdp.formats import KINDS
from bench_qsdp.model.assessment import MEASURE_NAMES
from bench_qsdp.solvers.registry import BUILT_IN, solver_type

DOCUMENTED_METHODS = {
    "Cone": ("of", "split"),
    "LinearMap": ("from_matrices", "diagonal", "empty", "adjoint"),
    "Result": ("save",),
    "Solver": ("iterate", "unavailable", "version"),
}


def signature(function):
    """Without annotations, which no caller depends on."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def python_lines():
    for name in sorted(bench_qsdp.__all__):
        public = getattr(bench_qsdp, name)
        if isinstance(public, enum.EnumType):
            yield f"{name}: {', '.join(public.__members__)}"
        elif inspect.isclass(public) and issubclass(public, Exception):
            yield f"{name} < {public.__base__.__name__}"
        else:
            yield name + signature(public)
        for method in DOCUMENTED_METHODS.get(name, ()):
            yield f"{name}.{method}{signature(getattr(public, method))}"


def command_lines():
    program = typer.main.get_command(app)
    for name, command in {"bench-qsdp": program, **program.commands}.items():
        for parameter in command.params:
            flags = "/".join(parameter.opts + parameter.secondary_opts)
            yield f"{name} {flags}" + ("" if parameter.required else f" = {parameter.default}")


def name_lines():
    yield f"kinds: {', '.join(KINDS)}"
    yield f"measures: {', '.join(MEASURE_NAMES)}"
    for name in BUILT_IN:
        yield f"solver {name}({', '.join(solver_type(name).options_type.model_fields)})"


def interface():
    return [*python_lines(), *command_lines(), *name_lines()]


def test_the_interface_is_the_pinned_one():
    assert interface() == Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()


if __name__ == "__main__":
    print("\n".join(interface()))
