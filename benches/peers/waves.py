"""The point fit of 790 days of Indonesia's COVID-19, with 58 knots: epifit beside Numba with finite differences.

Usage: python waves.py EPIFIT time_series_covid19_confirmed_global.csv

The peer is given epifit's cleaned rows, dispersion and smoothing, and makes one start; epifit finds all of those itself.
"""

import json
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

import program
from solvers import Vector, numba_onsets

PEOPLE, EVERY, FIRST_DAY = 273523621.0, 14.0, date(2020, 3, 2)
JOB = """
where = { "Country/Region" = "Indonesia" }
kind = "cumulative"

[jobs.waves]
model = "seir"
from = 2020-03-02
to = 2022-04-30
set = { N = 273523621, reporting = 0.1, E0 = 50 }
estimate = { beta = { every = 14 }, I0 = { start = 50 } }
observe = [{ source = "jhu", count = "reporting * onset", weekday = true }]
"""


class Peer:
    """Its values are the logs of beta's knots, of I0, and of six weekday effects."""

    def __init__(self, fit: dict[str, Any]) -> None:
        series = fit["series"][0]
        self.observed = np.array([point["observed"] for point in series["points"]])
        self.ends = np.array([(date.fromisoformat(point["date"]) - FIRST_DAY).days + 1 for point in series["points"]])
        self.starts = self.ends - np.array([int(point["length"]) for point in series["points"]])
        self.weekdays = (np.arange(self.ends[-1]) + FIRST_DAY.weekday()) % 7
        self.knots = len(fit["varying"]["beta"])
        self.k, self.roughness = series["dispersion"], fit["parameters"]["beta"]["roughness"]

    def expected(self, logs: Vector) -> Vector:
        seed = np.exp(logs[self.knots])
        start = np.array([PEOPLE - 50 - seed, 50, seed, 0])
        onsets = numba_onsets(logs[: self.knots], EVERY, start, PEOPLE, self.ends[-1])
        effects = np.exp(np.append(logs[-6:], -logs[-6:].sum()))
        totals = np.append(0, np.cumsum(0.1 * onsets * (effects / effects.mean())[self.weekdays]))
        return np.asarray(np.maximum(totals[self.ends] - totals[self.starts], 1e-10))

    def log_residuals(self, logs: Vector) -> Vector:
        return np.append(np.log1p(self.expected(logs)) - np.log1p(self.observed), np.diff(logs[: self.knots]))

    def residuals(self, logs: Vector) -> Vector:
        mean, seen, k = self.expected(logs), self.observed, self.k
        deviance = 2 * (xlogy(seen, seen / mean) + (seen + k) * np.log((mean + k) / (seen + k)))
        misfit = np.sign(mean - seen) * np.sqrt(np.maximum(deviance, 0))
        return np.append(misfit, np.diff(logs[: self.knots]) / self.roughness)

    def fit(self) -> tuple[float, Vector]:
        began = time.perf_counter()
        flat = np.concatenate([np.full(self.knots, np.log(0.22)), [np.log(50)], np.zeros(6)])
        rough = least_squares(self.log_residuals, flat, ftol=1e-3, diff_step=1e-5).x
        best = least_squares(self.residuals, rough, ftol=1e-6, diff_step=1e-5).x
        return time.perf_counter() - began, best


def main(binary: Path, data: Path, folder: Path) -> None:
    (folder / "job.toml").write_text(f"[sources.jhu]\npath = {json.dumps(str(data))}{JOB}")
    ours = program.run(binary, folder / "job.toml", rounds=10)
    peer = Peer(ours.fit)
    seconds, best = min((peer.fit() for _ in range(10)), key=lambda result: result[0])
    fitted = np.array([point["fitted"] for point in ours.fit["series"][0]["points"]])
    apart = np.abs(peer.expected(best) / fitted - 1).max()
    print("| Tool | Point fit | Ratio |\n|---|---|---|")
    print(f"| epifit | {ours.fit_seconds * 1e3:.0f} ms | 1 |")
    print(f"| SciPy with a Numba integrator | {seconds * 1e3:.0f} ms | {seconds / ours.fit_seconds:.1f} |")
    print(f"\nThe fitted counts differ by at most {apart:.2%}.")
    print(f"The whole job takes {ours.seconds:.2f} s and {ours.megabytes:.0f} MB.")
    if apart > 0.02:
        sys.exit("the peer reached another optimum")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), Path(scratch))
