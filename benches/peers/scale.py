"""Time and memory with a hundred times the regions, and with ten times the rows in one file.

Usage: python scale.py EPIFIT
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import program
from growth import write_job
from solvers import numba_onsets

JOB = """model = "seir"
set = { N = 1e5 }
estimate = { beta = {}, I0 = {} }
observe = [{ source = "cases", count = "onset" }]
uncertainty = { method = "wald" }
"""


def main(binary: Path, folder: Path) -> None:
    def row(title: str, config: Path) -> None:
        timed = program.run(binary, config, threads=2, rounds=1)
        print(f"| {title} | {timed.seconds:.2f} s | {timed.megabytes:.0f} MB |", flush=True)

    onsets = numba_onsets(np.log([0.4]), 120.0, np.array([1e5, 0, 10, 0]), 1e5, 120)
    random = np.random.default_rng(1)
    print("| Job | Time | Memory |\n|---|---|---|")
    for count in (34, 3400):
        regions = [random.poisson(onsets).astype(float) for _ in range(count)]
        row(f"{count} regions", write_job(folder, regions, JOB + 'for_each = "region"\n'))
    for count in (7000, 70_000):
        config = write_job(folder, [onsets] * count, JOB)
        config.write_text(config.read_text().replace("[jobs", 'where = { region = "r5" }\n[jobs'))
        row(f"One region of a {(folder / 'cases.csv').stat().st_size / 1e6:.0f} MB CSV", config)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
