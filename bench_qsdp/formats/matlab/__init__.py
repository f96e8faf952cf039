"""Problems in MATLAB's files, in the layouts of SeDuMi, SDPT3 and MOSEK."""

from bench_qsdp.formats.applications.network import is_case, network_of
from bench_qsdp.formats.applications.power_flow import power_flow_problem
from bench_qsdp.formats.matlab.container import variables_of
from bench_qsdp.formats.matlab.mosek import is_mosek, parse_mosek
from bench_qsdp.formats.matlab.sdpt3 import is_sdpt3, parse_sdpt3
from bench_qsdp.formats.matlab.sedumi import parse_sedumi
from bench_qsdp.model.conic import ConicProblem


def parse_matlab(content: bytes, relax_integers: bool = False) -> ConicProblem:
    variables = variables_of(content)
    structures = [value for value in variables.values() if isinstance(value, dict)]
    if "b" not in variables and len(cases := list(filter(is_case, [variables, *structures]))) == 1:
        return power_flow_problem(network_of(cases[0]))
    if "K" not in variables and "b" not in variables and len(structures) == 1:
        inner = structures[0]
        if is_mosek(inner) or "b" in inner:  # the whole problem was saved as one structure
            variables = inner
    if "K" in variables:
        return parse_sedumi(variables)
    if is_mosek(variables):
        return parse_mosek(variables, relax_integers)
    return parse_sdpt3(variables) if is_sdpt3(variables) else parse_sedumi(variables)
