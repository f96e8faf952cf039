"""An instance family of your own: the theta problem of an odd cycle, `cycle/5`, `cycle/7`, …"""

import numpy as np

from bench_qsdp import Cone, ConicProblem, Family, Instance, LinearMap, Optimum


def build(n):
    units = np.eye(n)
    edges = [np.outer(units[i - 1], units[i]) for i in range(n)]
    A = LinearMap.from_matrices([units] + [edge + edge.T for edge in edges])
    return ConicProblem(Cone.of(n), -np.ones((n, n)), A, [1] + [0] * n)


def instance(member, seed):
    if not member.isdecimal() or (n := int(member)) < 3 or n % 2 == 0:
        return None
    theta = n * np.cos(np.pi / n) / (1 + np.cos(np.pi / n))
    optimum = Optimum(-theta, precision=1e-12, source="closed form")
    return Instance(f"cycle/{n}", lambda: build(n), n=n, m=n + 1, optimum=optimum, maximises=True)


FAMILIES = [Family("cycle", "Theta of an odd cycle", lambda: ["5", "15", "45"], instance)]
