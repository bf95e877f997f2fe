"""Times the cube with random diffusion on one thread: a sample against FEniCSx, MLQMC against MC, and the expansion."""

import argparse
import importlib.util
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

jobs = ["sample", "lanes", "estimate", "expansion"]
parser = argparse.ArgumentParser(prog="benchmarks/race multilevel", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs)
parser.add_argument("--level", type=int, default=3)
parser.add_argument("--rounds", type=int, default=5)
parser.add_argument("--samples", type=int, default=128, help="of plain Monte Carlo")
options = parser.parse_args()
entry = options.programs / "multilevel_entry"


def numbers(*command):
    done = subprocess.run([str(word) for word in command], check=True, text=True, stdout=subprocess.PIPE,
                          env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    return [float(word) for word in done.stdout.split()]


def sample():
    if importlib.util.find_spec("dolfinx") is None:
        return print("Skipped the race of one sample: it needs python3-dolfinx.")
    peer = [sys.executable, "-B", Path(__file__).parent / "peers" / "cube_fenicsx.py"]
    rounds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(options.rounds):
            runs = [numbers(entry, "sample", options.level, folder)]
            runs += [numbers(*peer, folder, options.level, method) for method in ("newton", "chord")]
            if any(abs(result / runs[0][1] - 1) > 1e-6 for _, result in runs):
                sys.exit(f"The results differ: {runs}")
            rounds.append([seconds for seconds, _ in runs])
    ours, newton, chord = map(statistics.median, zip(*rounds))
    print(f"A sample: {ours:.2f} s. FEniCSx with Newton: {newton:.2f} s, {newton / ours:.1f} times as long; "
          f"with one matrix for all steps: {chord:.2f} s, {chord / ours:.1f} times.")


def lanes():
    alone, together = map(statistics.median, zip(*(numbers(entry, "lanes", 0) for _ in range(options.rounds))))
    print(f"A sample of level 0: {1e3 * alone:.2f} ms alone and {1e3 * together:.2f} ms in lanes.")


def estimate():
    results = numbers(entry, "estimate", options.level, options.samples)
    for k, name in enumerate(["MC", "MLQMC, Halton points by the thesis's schedule", "MLQMC, 2 * 8^(L - l) Sobol points"]):
        seconds, mean, error = results[3 * k:3 * k + 3]
        gain = results[0] * (results[2] / error) ** 2 / seconds
        print(f"{name}: {mean:.2f} +- {error:.3f} in {seconds:.2f} s, {gain:.0f} times faster than MC at equal error.")


def expansion():
    for cells in (32, 64):
        nodes, rank, seconds, before, peak = numbers(entry, "expansion", cells)
        print(f"{nodes:.0f} nodes, rank {rank:.0f}: {seconds:.1f} s, and the peak rises from {before:.0f} to {peak:.0f} MB. "
              f"The modes are {8 * nodes * rank / 2**20:.0f} MB.")


for job in options.jobs:
    globals()[job]()
