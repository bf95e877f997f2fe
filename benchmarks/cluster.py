"""Times the cube with random diffusion on the ranks of this machine, each with one thread."""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

jobs = ["mlmc", "costs", "solve", "memory"]
parser = argparse.ArgumentParser(prog="benchmarks/race cluster", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs)
parser.add_argument("--ranks", type=int, default=2)
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()
environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1",
                            "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def numbers(ranks, *words):
    command = ["mpirun", "-n", ranks, options.programs / "cluster_entry", *words]
    done = subprocess.run([str(word) for word in command], check=True, text=True, stdout=subprocess.PIPE, env=environment)
    return [float(word) for word in done.stdout.split()]


def medians(ranks, *words):
    return list(map(statistics.median, zip(*(numbers(ranks, *words) for _ in range(options.rounds)))))


def mlmc():
    rounds = [(numbers(1, "mlmc", 2, 32), numbers(options.ranks, "mlmc", 2, 32)) for _ in range(options.rounds)]
    if len({mean for pair in rounds for _, mean in pair}) > 1:
        sys.exit(f"The results differ: {rounds}")
    gains = sorted(one[0] / more[0] for one, more in rounds)
    print(f"MLMC takes {statistics.median(one[0] for one, _ in rounds):.1f} s on one rank, and {options.ranks} ranks gain "
          f"{statistics.median(gains):.2f} ({gains[0]:.2f} to {gains[-1]:.2f}).")


def costs():
    print("A sample of each level, in ms:", *(f"{1e3 * seconds:.3g}" for seconds in numbers(1, "batches", 3)))
    for entries, results in ((1, 1), (1, 64), (35937, 1)):
        seconds, = medians(2, "messages", entries, results)
        print(f"Handing out, sending and merging a batch of {results} results of {entries} entries: {1e6 * seconds:.0f} us")


def solve():
    stepping = medians(1, "solve", 2, "stepping")
    print(f"Stepping takes {stepping[0]:.3f} s.")
    ways = [(1, way) for way in ("single", "blocks", "local", "global", "petsc-space-global")]
    for ranks, way in ways + [(options.ranks, f"petsc-{cut}-global") for cut in ("space", "time")]:
        seconds, _, _, newton, linear, result = medians(ranks, "solve", 2, way)
        if abs(result / stepping[-1] - 1) > 1e-6:
            sys.exit(f"{way} gives {result}, and stepping {stepping[-1]}")
        print(f"{way} on {ranks}: {seconds:.2f} s, {seconds / stepping[0]:.0f} times as long; {newton:.0f} Newton steps of "
              f"{linear / newton:.0f} iterations")


def memory():
    for level, way in ((2, "petsc-space-global"), (2, "petsc-time-global"), (3, "petsc-space-single")):
        peaks = [numbers(ranks, "solve", level, way)[1:3] for ranks in (1, 2, 4)]
        print(f"{way} on level {level}: a rank peaks at", ", ".join(f"{after:.0f}" for _, after in peaks),
              f"MB on 1, 2 and 4 ranks, from {peaks[0][0]:.0f} before the solver.")


for job in options.jobs:
    globals()[job]()
