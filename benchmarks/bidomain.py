"""Races an SBDF2 bidomain step against direct solvers, then counts multigrid's iterations on ever finer cubes.

Times are the median of nine rounds in which the entrants take turns, with the best in brackets.
"""

import argparse
import os
import subprocess
from pathlib import Path

parser = argparse.ArgumentParser(prog="benchmarks/race bidomain", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--sheet", type=int, nargs="*", default=[300], help="squares along a side")
parser.add_argument("--solid", type=int, nargs="*", default=[20, 40, 79], help="cubes along an edge")
parser.add_argument("--threads", default="1")
options = parser.parse_args()
for shape in ("sheet", "solid"):
    for cells in getattr(options, shape):
        print(f"\n{shape}: ", end="", flush=True)
        subprocess.run([options.programs / "bidomain_entry", shape, str(cells)], check=True,
                       env=os.environ | {"OMP_NUM_THREADS": options.threads, "OPENBLAS_NUM_THREADS": options.threads})
