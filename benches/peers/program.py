"""Runs the epifit binary on a config, and times it."""

import json
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Timed:
    seconds: float
    fit_seconds: float
    megabytes: float
    fit: dict[str, Any]


def run_once(binary: Path, config: Path, threads: int) -> Timed:
    """The whole process's time, that of its point fits, its peak memory and its first job's fit.json."""
    with tempfile.TemporaryDirectory() as folder:
        output, log = Path(folder, "fits"), Path(folder, "log")
        command = [str(binary), "run", str(config), "--output", str(output), "--threads", str(threads), "-v"]
        # A direct child would inherit this process's peak memory, so GNU time measures it.
        memory = Path(folder, "memory")
        with log.open("w") as lines:
            began = time.perf_counter()
            measured = ["time", "-f", "%M", "-o", str(memory), *command]
            process = subprocess.run(measured, check=False, stdout=lines, stderr=lines)
            seconds = time.perf_counter() - began
        if process.returncode != 0:
            raise RuntimeError(log.read_text())
        fits = sum(float(found) for found in re.findall(r"fitted .*seconds=(\S+)", log.read_text()))
        fit = json.loads(min(output.glob("*/*/fit.json")).read_text())
        return Timed(seconds, fits, int(memory.read_text()) / 1024, fit)


def run(binary: Path, config: Path, threads: int = 1, rounds: int = 3) -> Timed:
    """The best of several rounds."""
    runs = [run_once(binary, config, threads) for _ in range(rounds)]
    best = min(runs, key=lambda timed: timed.seconds)
    best.fit_seconds = min(timed.fit_seconds for timed in runs)
    return best
