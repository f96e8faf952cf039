"""`nearest_correlation` against statsmodels, and its cost on bccd16 in eigendecompositions."""

import warnings

import numpy as np
from statsmodels.stats.correlation_tools import corr_nearest
from timing import seconds

from bench_qsdp import nearest_correlation
from bench_qsdp.formats.matrices.read import read_table
from bench_qsdp.instances.catalogue import data_path

ORDER = 500


def against_statsmodels():
    generator = np.random.default_rng(0)
    noise = np.triu(generator.uniform(-0.1, 0.1, (ORDER, ORDER)), 1)
    G = np.corrcoef(generator.standard_normal((ORDER, 100))) + noise + noise.T
    nearest_correlation(G[:50, :50] * 2 - np.eye(50))  # imports
    ours, X = seconds(lambda: nearest_correlation(G))
    print(f"n = {ORDER}: {ours:.2f} s, distance {np.linalg.norm(X - G):.8f}")
    # Its default of 100n iterations can take half an hour, so its time here is a lower bound.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        theirs, Y = seconds(lambda: corr_nearest(G, n_fact=1))
    ending = "stopped at a hundredth of its default limit" if caught else "converged"
    print(f"statsmodels: {theirs:.2f} s, distance {np.linalg.norm(Y - G):.8f}, {ending}")
    print(f"ratio: {theirs / ours:.1f}")


def largest_from_practice():
    G = read_table(data_path("corrinv/bccd16.mat")).values
    ours, X = seconds(lambda: nearest_correlation(G))
    one, _ = seconds(lambda: np.linalg.eigh(G))
    print(f"bccd16: {ours / one:.1f} eigendecompositions, distance {np.linalg.norm(X - G):.4f}")


if __name__ == "__main__":
    against_statsmodels()
    largest_from_practice()
