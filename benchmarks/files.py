"""Reading at the usual size and at ten times it, and the time to start."""

from pathlib import Path

import numpy as np

from benchmarks.common import cost, row
from benchmarks.peers import seconds_for
from flickerbox import Paradigm, Target


def main(scratch: Path) -> None:
    """Print the table of docs/formats.md."""
    row("--help", f"{min(cost('--help')[0] for _ in range(5)):.2f} s")
    path, random = scratch / "table.csv", np.random.default_rng(0)
    for rows, channels in ((100, 8), (150_000, 8), (1_500_000, 8), (150_000, 80)):
        table = np.column_stack([np.arange(rows) / 250, random.normal(size=(rows, channels))])
        np.savetxt(path, table, "%.4f", ",")
        took, peak = cost("inspect", path)
        row(
            f"CSV, {rows} rows of {channels} channels, {path.stat().st_size / 1e6:.0f} MB",
            f"{took:.1f} s",
            f"{peak:.0f} MB",
        )
    for targets, length in ((32, 126), (320, 126), (32, 1260)):
        codes = ("".join(map(str, random.integers(2, size=length))) for _ in range(targets))
        coded = tuple(Target(label=str(n), code=code) for n, code in enumerate(codes))
        Paradigm(name="", frame_rate=60, targets=coded).save(scratch / "p.toml")
        took = seconds_for(lambda: Paradigm.load(scratch / "p.toml"), 0.2)
        row(f"paradigm, {targets} codes of {length} bits", f"{1e3 * took:.1f} ms")
