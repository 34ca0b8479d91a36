"""What the benchmarks share."""

import importlib.util
import os
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("FLICKERBOX_DATA", ROOT.parent / "shared" / "data"))
FLICKERBOX = [sys.executable, "-m", "flickerbox"]


def cvep(name: str) -> Path:
    """One of the real c-VEP recordings inside pyntbci 1.8.3."""
    spec = importlib.util.find_spec("pyntbci")
    return Path(str(spec and spec.origin)).parent / "data" / f"{name}.npz"


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def megabytes(pid: int, field: str = "VmHWM") -> float:
    """A process's peak memory, or with VmRSS its present memory. Linux only."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def cost(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of one command."""
    began, peak = time.perf_counter(), 0.0
    with subprocess.Popen(
        [*FLICKERBOX, *map(str, arguments)], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with {process.returncode}")
    return time.perf_counter() - began, peak
