"""Times one mesh on the ranks of this machine, each with one thread."""

import argparse
import os
import statistics
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

jobs = ["speed", "peer", "memory", "iterations", "messages", "large"]
parser = argparse.ArgumentParser(prog="benchmarks/race distributed", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs[:-1], help='"large" needs 14 GB')
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()
environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1",
                            "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
Run = namedtuple("Run", "nodes set_up ms megabytes iterations ghosts mean")
CASES = {"The slab": ("slab", 0.1, 300), "Noisy Barkley": ("barkley", 1000, 150)}


def numbers(ranks, *words):
    done = subprocess.run([str(word) for word in ("mpirun", "-n", ranks, *words)], check=True, text=True,
                          stdout=subprocess.PIPE, env=environment)
    return [float(word) for word in done.stdout.split()]


def run(ranks, *words):
    return Run(*numbers(ranks, options.programs / "distributed_entry", *words))


def require_agreement(means):
    if max(means) - min(means) > 1e-7 * abs(means[0]):
        sys.exit(f"The results differ: {means}")


def spread(ratios):
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def speed():
    for name, case in CASES.items():
        rounds = [(run(1, *case, "plain"), run(1, *case), run(2, *case)) for _ in range(options.rounds)]
        require_agreement([one.mean for runs in rounds for one in runs])
        print(f"{name}, {rounds[0][0].nodes:,.0f} nodes, {rounds[0][0].iterations:.1f} sweeps:",
              ", ".join(f"{statistics.median(one.ms for one in runs):.2f}" for runs in zip(*rounds)),
              "ms per step for the plain solver, one rank and two. One rank over the plain solver:",
              spread([one.ms / plain.ms for plain, one, _ in rounds]), "Two ranks gain",
              spread([one.ms / two.ms for _, one, two in rounds]), flush=True)


def peer():
    def fenicsx(*words):
        return numbers(2, sys.executable, "-B", Path(__file__).parent / "peers/barkley_ranks_fenicsx.py", *words)

    require_agreement([fenicsx(100, 50, "icc", "check")[-1], run(2, "barkley", 100, 50, "check").mean])
    times = {kind: fenicsx(1000, 10, kind)[2] for kind in ("jacobi", "icc", "hypre")}
    print("FEniCSx on two ranks, in ms per step:", ", ".join(f"{ms:.0f} with {kind}" for kind, ms in times.items()))
    best = min(times, key=times.get)
    print("excita is faster by", spread([fenicsx(1000, 20, best)[2] / run(2, "barkley", 1000, 20).ms
                                         for _ in range(options.rounds)]), flush=True)


def memory():
    for name, (kind, size, _) in (CASES | {"Bidomain": ("bidomain", 64, 0)}).items():
        one, eight = (run(ranks, kind, size, 2).megabytes for ranks in (1, 8))
        print(f"{name}: a rank peaks at {one:.0f} MB on one rank and {eight:.0f} on 8, which is {eight / one:.3f}", flush=True)


def iterations():
    for bath in ([], ["bath"]):
        for cells in (12, 24, 48):
            runs = [run(ranks, "bidomain", cells, 6, *bath) for ranks in (1, 2, 4, 8)]
            require_agreement([one.mean for one in runs])
            print(f"Bidomain{' with a bath' * len(bath)} on {runs[0].nodes:,.0f} nodes:",
                  ", ".join(f"{one.iterations:.1f}" for one in runs), "iterations on 1, 2, 4 and 8 ranks;",
                  f"{runs[0].ms:.0f} and {runs[1].ms:.0f} ms per step on 1 and 2", flush=True)


def messages():
    for cells in (4, 46, 100):
        ghosts, exchange, total = numbers(2, options.programs / "distributed_entry", "messages", cells, 5000)
        print(f"Exchanging {ghosts:.0f} ghosts takes {exchange:.1f} us, and a sum {total:.1f} us")


def large():
    slab = run(2, "slab", 1 / 29, 20)
    print(f"The slab on {slab.nodes:,.0f} nodes and two ranks: {slab.set_up:.0f} s of set-up, {slab.ms:.0f} ms per step of",
          f"{slab.iterations:.0f} sweeps, {slab.megabytes:.0f} MB and {slab.ghosts:,.0f} ghosts on each")


for job in options.jobs:
    globals()[job]()
