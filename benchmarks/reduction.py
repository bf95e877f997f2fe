"""Times a step of the labyrinth: the full model, 10 POD modes, those with 50 DEIM points, and Newton with SparseLU.

Times are means over 2,000 steps, through which the entrants take turns on one thread.
"""

import argparse
import os
import subprocess
from pathlib import Path

parser = argparse.ArgumentParser(prog="benchmarks/race reduction", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--cells", type=int, nargs="+", default=[8, 16, 32], help="squares along a side")
parser.add_argument("--degree", type=int, nargs="+", choices=[1, 2], default=[1, 2])
options = parser.parse_args()
print("degree triangles   full ms    POD ms     gain   DEIM us     gain SparseLU ms  ratio iterations difference", flush=True)
for degree in options.degree:
    for cells in options.cells:
        subprocess.run([options.programs / "reduction_entry", str(degree), str(cells)], check=True,
                       env=os.environ | {"OMP_NUM_THREADS": "1"})
