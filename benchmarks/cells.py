"""Times the update of ten Tusscher cells against a scalar loop, and steps of the Niederer slab."""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

parser = argparse.ArgumentParser(prog="benchmarks/race cells", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--nodes", type=int, default=50000)
parser.add_argument("--rounds", type=int, default=5)
parser.add_argument("--dx", type=float, nargs="*", default=[0.1], help="of the slab")
options = parser.parse_args()


def numbers(threads, *words):
    done = subprocess.run([options.programs / "cells_entry", *map(str, words)], check=True, text=True, stdout=subprocess.PIPE,
                          env=os.environ | {"OMP_NUM_THREADS": str(threads)})
    return [float(word) for word in done.stdout.split()]


rounds = [numbers(1, "update", options.nodes) + numbers(2, "update", options.nodes)[:1] for _ in range(options.rounds)]
ours, scalar, difference, threaded = map(statistics.median, zip(*rounds))
if not difference < 1e-8:
    sys.exit(f"The results differ by {difference}")
print(f"A cell's update: {ours:.1f} ns, and {scalar:.1f} in the scalar loop, {scalar / ours:.1f} times as long. "
      f"Two threads gain {ours / threaded:.2f}. The states differ by {difference:.0e}.")
for dx in options.dx:
    nodes, set_up, step, peak = numbers(2, "slab", dx)
    print(f"The slab of {nodes:.0f} nodes on two threads: {set_up:.1f} s of set-up, {step:.1f} ms per step, {peak:.0f} MB.")
