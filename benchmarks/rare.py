"""Times rare events and passage times against plain ensembles, and the kinds of noise, on one thread."""

import argparse
import os
import subprocess
from pathlib import Path

jobs = ["heat", "wave", "passage", "noise"]
parser = argparse.ArgumentParser(prog="benchmarks/race rare", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs)
parser.add_argument("--replicates", type=int, default=128, help="of 256 particles; the gain is only as exact as their variance")
parser.add_argument("--samples", type=int, default=4096, help="of the passage times")
options = parser.parse_args()


def numbers(*words):
    done = subprocess.run([str(word) for word in (options.programs / "rare_entry", *words)], check=True, text=True,
                          stdout=subprocess.PIPE, env=os.environ | {"OMP_NUM_THREADS": "1"})
    return [float(word) for word in done.stdout.split()]


def splitting(job):
    chance, error, seconds, steps, plain_step, plain_steps = numbers(job, options.replicates)
    samples = chance * (1 - chance) / error**2
    print(f"{job}: {chance:.3g} +- {error:.2g} in {seconds:.1f} s. An ensemble with that error takes {samples:.2g} samples, "
          f"{samples * plain_steps * plain_step / seconds:.0f} times as long. "
          f"The steps run at {plain_step * steps / seconds:.2f} of its speed.")


def passage():
    needed, steps, stopping, whole, alone = numbers("passage", options.samples)
    print(f"Passage times: {stopping:.2f} s, at {whole / steps * needed / stopping:.2f} of an ensemble's speed. Running to the end "
          f"takes {steps / needed:.0f} times the steps and {whole / stopping:.0f} times as long, "
          f"and stopping single runs {alone / stopping:.1f} times.")


def noise():
    white, coloured, plain, channels = numbers("noise")
    print(f"Nanoseconds per node and step: the heat equation {white:.1f}, under coloured noise {coloured:.1f}; "
          f"ten Tusscher's cell {plain:.0f}, with the channels of one gate {channels:.0f}.")


for job in options.jobs:
    splitting(job) if job in ("heat", "wave") else globals()[job]()
