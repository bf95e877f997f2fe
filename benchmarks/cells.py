"""Times ten Tusscher's cell: its update against a tabulated and vectorised peer and against the imported cell, the
Niederer slab against release 0.1.0, and pacing against Myokit. The imported cell and Myokit need the cell's CellML
file, ten_tusscher_model_2006_epi.cellml, in the folder that EXCITA_CELL_CORPUS names."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
RELEASE = "5fab4ca"  # 0.1.0
PARTS = ["update", "slab", "pacing"]

parser = argparse.ArgumentParser(prog="benchmarks/race cells", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument("--nodes", type=int, default=50000)
parser.add_argument("--rounds", type=int, default=5)
parser.add_argument("--dx", type=float, default=0.2, help="of the slab, in mm")
parser.add_argument("--threads", type=int, default=1, help="for the slab")
parser.add_argument("--beats", type=int, default=547)
options = parser.parse_args()


def numbers(*command, threads=1):
    done = subprocess.run(list(map(str, command)), check=True, text=True, stdout=subprocess.PIPE,
                          env=os.environ | {"OMP_NUM_THREADS": str(threads)})
    return [float(word) for word in done.stdout.split()]


def in_turns(*commands, threads=1):
    """The medians of what each command prints."""
    rounds = [[numbers(*command, threads=threads) for command in commands] for _ in range(options.rounds)]
    return [list(map(statistics.median, zip(*results))) for results in zip(*rounds)]


def update():
    for case in "tissue", "scattered":
        [(ours, exact, peer, difference, imported)] = in_turns([options.programs / "cells_entry", case, options.nodes])
        if not difference < 1e-3:
            sys.exit(f"The peer's states differ by {difference}")
        print(f"Update, {case}: {ours:.1f} ns per cell, and {exact:.1f} with exact terms. The peer takes {peer:.1f}, "
              f"{peer / ours:.2f} times as long, and its states differ by {difference:.0e}.")
        if imported:
            print(f"  The imported cell takes {imported:.1f} ns, {imported / ours:.2f} times as long.")


def released_slab():
    """slab_entry, built on the headers of the release."""
    folder = options.programs / RELEASE
    if not (folder / "slab_entry").exists():
        folder.mkdir(exist_ok=True)
        headers = subprocess.run(["git", "archive", RELEASE, "include"], cwd=HERE.parent, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x"], cwd=folder, input=headers.stdout, check=True)
        subprocess.run(["c++", "-std=c++20", "-O2", "-DNDEBUG", "-march=native", "-fopenmp", "-Wno-psabi", "-I", folder / "include",
                        "-isystem", "/usr/include/eigen3", HERE / "slab_entry.cpp", "-o", folder / "slab_entry"], check=True)
    return folder / "slab_entry"


def slab():
    case = options.dx, 0.01, 20
    ours, released = in_turns([options.programs / "slab_entry", *case], [released_slab(), *case], threads=options.threads)
    nodes, set_up, step, peak, mean = ours
    if not abs(mean - released[4]) < 1e-2:
        sys.exit(f"The slab's mean potential is {mean} mV, and {released[4]} in 0.1.0")
    print(f"The slab of {nodes:.0f} nodes: {step:.2f} ms per step, {set_up:.1f} s of set-up and {peak:.0f} MB. "
          f"Release 0.1.0 takes {released[2]:.2f} ms, {released[2] / step:.2f} times as long.")


def pacing():
    file = Path(os.environ.get("EXCITA_CELL_CORPUS", ""), "ten_tusscher_model_2006_epi.cellml")
    if not file.exists() or not shutil.which("micromamba"):
        return print(f"Skipping the pacing, as Myokit needs micromamba and the file {file}.")
    prefix = options.programs / "myokit"
    if not prefix.exists():
        subprocess.run(["micromamba", "create", "--quiet", "--yes", "--prefix", prefix, "--override-channels",
                        "--channel", "conda-forge", "myokit", "sundials"], check=True)
    (ours, apd), (peer, peer_apd) = in_turns([options.programs / "cells_entry", "pace", options.beats],
                                             [prefix / "bin/python", "-B", HERE / "peers/peer_myokit.py", file, options.beats])
    print(f"Pacing for {options.beats} beats: {ours:.2f} s, and then an APD90 of {apd:.3f} ms. "
          f"Myokit takes {peer:.2f} s, {peer / ours:.2f} times as long, and gives {peer_apd:.3f} ms.")


for part in options.parts:
    globals()[part]()
