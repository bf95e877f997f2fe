"""Races a Setdm1 step on the porous medium, at tolerance 1e-6, against the same step through SciPy's expm_multiply.

The peer assembles its own matrix from the velocities, and must first give the same noiseless result. It has no
tolerance to set. Times are the median of the rounds, each over the first ten steps.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import expm_multiply


def transport(velocities, n):
    """A and b of dX/dt = A X + b. Cell (i, j) is number j n + i."""
    east, north = velocities.reshape(n, n, 2).transpose(2, 0, 1)
    number = np.arange(n * n).reshape(n, n)
    terms = []
    for w, d, low, high in [(east[:, :-1], 0.01, number[:, :-1], number[:, 1:]), (north[:-1], 0.001, number[:-1], number[1:])]:
        out, back = np.maximum(w, 0) * n + d * n * n, np.maximum(-w, 0) * n + d * n * n
        terms += [(-out, low, low), (back, low, high), (out, high, low), (-back, high, high)]
    inflow = east[:, 0] + np.diff(north[:, 0], prepend=0)
    terms += [(-east[:, -1] * n, number[:, -1], number[:, -1]), (np.full(n, -0.02 * n * n), number[:, 0], number[:, 0])]
    values, rows, columns = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*terms))
    b = np.zeros(n * n)
    b[number[:, 0]] = inflow * n + 0.02 * n * n
    return sparse.csr_matrix((values, (rows, columns))), b


def run_peer(a, b, n, dt, sigma):
    """One exponential of the bordered matrix gives E Z + P (F + b)."""
    index = np.arange(20)
    cosines = np.cos(np.pi * np.outer((np.arange(n) + 0.5) / n, index)) * np.where(index > 0, 2**0.5, 1)
    sums = np.add.outer(index, index)
    roots = sigma * np.sqrt(dt * 0.02 * (sums > 0) / np.maximum(sums, 1) ** 0.25)
    random, x = np.random.default_rng(1), np.zeros(n * n)
    top = sparse.vstack([dt * a, sparse.csr_matrix((1, n * n))], format="csc")
    start = time.perf_counter()
    for _ in range(10):
        z = x * (1 + (cosines @ (roots * random.standard_normal(roots.shape)) @ cosines.T).ravel())
        forcing = dt * (b - x / (1 + abs(x)))
        size = abs(forcing).sum()  # so that the border does not raise the norm, and with it the work
        bordered = sparse.hstack([top, sparse.csc_matrix(np.append(forcing / size, 0)[:, None])]).tocsr()
        x = expm_multiply(bordered, np.append(z, size))[:-1]
    return 100 * (time.perf_counter() - start), x


parser = argparse.ArgumentParser(prog="benchmarks/race exponential", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--cells", type=int, default=300)
parser.add_argument("--steps", type=int, nargs="+", default=[20, 160], help="per unit of time")
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()

print(f"{'medium':12}{'1/dt':>5}{'SciPy ms':>10}{'method':>8}{'ms':>8}{'ratio':>7}{'products':>10}{'peak MB':>9}{'error':>9}")
with tempfile.TemporaryDirectory() as folder:
    for medium, contrast in {"homogeneous": 1, "streaks": 100}.items():
        for steps in options.steps:
            ours, theirs, solutions = {"krylov": [], "leja": []}, [], {}
            for _ in range(options.rounds):
                for method, rounds in ours.items():
                    command = [options.programs / "exponential_entry", folder, options.cells, contrast, steps, method]
                    rounds.append([float(word) for word in subprocess.check_output(map(str, command)).split()])
                    solutions[method] = np.load(f"{folder}/solution.npy")
                problem = *transport(np.load(f"{folder}/velocities.npy"), options.cells), options.cells, 1 / steps
                theirs.append(run_peer(*problem, sigma=1)[0])
            exact, peer = run_peer(*problem, sigma=0)[1], statistics.median(theirs)
            for method, rounds in ours.items():
                ms, products, peak = map(statistics.median, zip(*rounds))
                error = np.linalg.norm(solutions[method] - exact) / np.linalg.norm(exact)
                print(f"{medium:12}{steps:5}{peer:10.0f}{method:>8}{ms:8.1f}{peer / ms:7.1f}{products:10.0f}{peak:9.0f}{error:9.0e}", flush=True)
                assert error < 1e-5
