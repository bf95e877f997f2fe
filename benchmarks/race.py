"""Races excita against its peers on the stochastic Barkley model.

Every entrant first has to give the same noiseless result. On each mesh every peer then runs once, and
those near the fastest take turns with excita, so that all meet the same load on the machine. Ratios are
given for the median and for the best of those rounds.
"""

import argparse
import importlib.util
import os
import shutil
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

PEERS = Path(__file__).parent / "peers"
STEPS = {"S": 1000, "M": 200, "L": 40, "T": 60, "D": 200, "G": 200, "X": 500, "K": 200}
CHECK_MEAN = 0.1046094495  # of u on mesh S after 200 noiseless steps of 0.01


@dataclass
class Entrant:
    name: str
    command: Callable[[Path, float, int, bool], list]
    missing: str = ""  # the package to install, if it cannot run
    meshes: str = "".join(STEPS)  # on the others it takes many minutes
    threads: int = 1

    def run(self, mesh, dt, steps, check=False):
        settings = {"OMP_NUM_THREADS": str(self.threads), "OPENBLAS_NUM_THREADS": "1",
                    "FF_LOADPATH": os.environ.get("FF_LOADPATH", "/usr/lib/freefem++")}  # Debian's is mislaid
        done = subprocess.run([str(word) for word in self.command(mesh, dt, steps, check)],
                              env=os.environ | settings, capture_output=True, text=True, cwd=mesh.parent)
        lines = [line for line in done.stdout.splitlines() if "ms_step=" in line]
        if not lines:
            raise RuntimeError(f"{self.name} failed on {mesh.name}:\n{done.stdout}{done.stderr}")
        return {key: float(value) for key, value in (word.split("=") for word in lines[-1].split()[1:])}


def positional(*program, extra=()):
    return lambda mesh, dt, steps, check: [*program, mesh, dt, steps, *["check"] * check, *extra]


def python(script):
    return [sys.executable, "-B", PEERS / script]


def freefem(mesh, dt, steps, check):
    converted = mesh.with_suffix(".freefem.msh")
    if not converted.exists():
        subprocess.run([*python("to_freefem.py"), mesh, converted], check=True)
    return ["FreeFem++-nw", "-v", 0, PEERS / "peer_freefem.edp", "-mesh", converted, "-dt", dt, "-steps", steps,
            "-check", int(check)]


def peers(programs):
    def unless(present, package):
        return "" if present else package

    fenicsx = unless(importlib.util.find_spec("dolfinx"), "python3-dolfinx")
    return [
        Entrant("Eigen LDLT", positional(programs / "peer_ldlt"), meshes="SXMKDG"),
        Entrant("CHOLMOD", positional(programs / "peer_cholmod"),
                unless((programs / "peer_cholmod").exists(), "libsuitesparse-dev")),
        Entrant("FEniCSx CG", positional(*python("peer_fenicsx.py"), extra=["cg"]), fenicsx),
        Entrant("FEniCSx Cholesky", positional(*python("peer_fenicsx.py")), fenicsx, "SXMKDG"),
        Entrant("SciPy", positional(*python("peer_scipy.py")),
                unless(importlib.util.find_spec("scipy"), "python3-scipy"), "SXMKDG"),
        Entrant("FreeFem++", freefem, unless(shutil.which("FreeFem++-nw"), "freefem++ libfreefem++"), "SXMKLDG"),
    ]


def entries(programs):
    native, avx2 = programs / "race_entry", programs / "race_entry_avx2"
    return [Entrant("excita", positional(native)), Entrant("excita, 2 threads", positional(native), threads=2),
            Entrant("excita ensemble", positional(native, extra=["ensemble"])),
            Entrant("excita ensemble, 2 threads", positional(native, extra=["ensemble"]), threads=2),
            *[Entrant("excita, AVX2 only", positional(avx2))] * avx2.exists()]


def mesh_file(folder, name):
    path = folder / f"{name}.msh"
    if not path.exists():
        print(f"Meshing {name}", flush=True)
        partial = folder / f"{name}.partial.msh"
        subprocess.run([*python("make_mesh.py"), name, partial], check=True, stdout=subprocess.DEVNULL)
        partial.rename(path)
    return path


def is_fit(entrant, mesh):
    if entrant.missing:
        print(f"Skipping {entrant.name}: install {entrant.missing}")
        return False
    mean = entrant.run(mesh, 0.01, 200, check=True)["mean_u"]
    if abs(mean - CHECK_MEAN) > 2e-8:
        raise RuntimeError(f"{entrant.name} computes something else: mean u is {mean}, not {CHECK_MEAN}")
    return True


def race(name, mesh, rivals, ours, options):
    def run(entrant):
        return entrant.run(mesh, options.dt, STEPS[name])

    rivals = [rival for rival in rivals if name in rival.meshes]
    ours = [entry for entry in ours if name in entry.meshes]
    if not rivals:
        print(f"\nMesh {name}: no peer is installed for it")
        return
    results = {rival.name: [run(rival)] for rival in rivals}
    lead = min(runs[0]["ms_step"] for runs in results.values())
    contenders = [rival for rival in rivals if results[rival.name][0]["ms_step"] < 1.5 * lead]
    for entrant in ours:
        results[entrant.name] = [run(entrant)]
    for _ in range(options.rounds - 1):
        for entrant in [*contenders, *ours]:
            results[entrant.name].append(run(entrant))

    def median(entrant, key):
        values = [result[key] for result in results[entrant.name] if key in result]
        return statistics.median(values) if values else float("nan")

    def best(entrant):
        return min(result["ms_step"] for result in results[entrant.name])

    peer_median, peer_best = min(median(rival, "ms_step") for rival in rivals), min(map(best, rivals))
    print(f"\nMesh {name}: {median(rivals[0], 'n'):,.0f} nodes, dt = {options.dt}, {STEPS[name]} steps")
    print(f"{'':28}{'ms per step':>18}{'x fastest peer':>18}\n{'':28}{'median':>9}{'best':>9}{'median':>9}{'best':>9}"
          f"{'set-up s':>10}{'peak MB':>9}")
    for entrant in [*rivals, *ours]:
        print(f"{entrant.name:28}{median(entrant, 'ms_step'):9.4g}{best(entrant):9.4g}"
              f"{peer_median / median(entrant, 'ms_step'):9.2f}{peer_best / best(entrant):9.2f}"
              f"{median(entrant, 'setup_s'):10.3g}{median(entrant, 'peak_MB'):9.0f}", flush=True)


def main():
    programs = Path(sys.argv[1])
    parser = argparse.ArgumentParser(prog="benchmarks/race", description=__doc__)
    parser.add_argument("--meshes", nargs="+", choices=STEPS, default=["S", "M", "L", "T"])
    parser.add_argument("--dt", type=float, default=0.01)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peers", nargs="+", metavar="NAME", help="only those whose name holds one of these")
    parser.add_argument("--entries", nargs="+", metavar="NAME", help="only these of excita's, by their whole names")
    options = parser.parse_args(sys.argv[2:])
    folder = programs.parent.parent / "meshes"
    folder.mkdir(exist_ok=True)

    small = mesh_file(folder, "S")
    chosen = [peer for peer in peers(programs) if any(part in peer.name for part in options.peers or [""])]
    rivals = [peer for peer in chosen if is_fit(peer, small)]
    ours = [entry for entry in entries(programs) if entry.name in (options.entries or [entry.name]) and is_fit(entry, small)]
    for name in options.meshes:
        race(name, mesh_file(folder, name), rivals, ours, options)


if __name__ == "__main__":
    main()
