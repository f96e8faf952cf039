"""A solver that declines everything."""


def solve(problem, tolerance):
    raise NotImplementedError
