"""Graphs of the theta family whose Lovász number has a closed form."""

import math

THETA_NUMBERS = [
    ("cycle-7", 7 / (1 + 1 / math.cos(math.pi / 7))),
    ("paley-29", math.sqrt(29)),
    ("kneser-7-3", math.comb(6, 2)),
]
