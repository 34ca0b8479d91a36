"""The timing report: one HTML page that needs nothing beside it."""

import base64
import io
import logging
import time
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from flickerbox import __version__
from flickerbox._files import require_free_or_like, write_atomically
from flickerbox.timing._measurement import Measurement
from flickerbox.timing._verdict import FAILED, NOT_CHECKED, Row, Verdict

_INK, _IDEAL, _FAULT = "#1d4f73", "#e0a030", "#c23b4b"
_MOST_POINTS, _MOST_FIGURES = 1500, 12
_OPENING = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Timing of '
_STYLE = """
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733 }
h1 { margin-bottom: 0 } section { break-inside: avoid } img { width: 100%; margin-top: 1rem }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.8rem 0.2rem 0; border-bottom: 1px solid #d5dbe1; text-align: left }
.verdict { font-size: 1.3rem } .passed, .failed, .not-checked { font-weight: 600 }
.passed { color: #1f7050 } .failed { color: #b02a3a } .not-checked { color: #8a6100 }
"""
_METHOD = (
    "Each edge is placed where the light crosses halfway between its levels just before and after,"
    " by interpolation. A clock is fitted to the edges by least squares, with one offset for rises"
    " and one for falls. Jitter is the scatter about it, and includes the measurement's own. A sine"
    " or a triangle is timed by the phase of its fundamental. A resolution is what the sampling"
    " rate, the rise time and the noise allow; a limit finer than that is not checked."
)
_log = logging.getLogger(__name__)


def _thin(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """Few enough points to draw, with every extreme kept."""
    size = 2 * len(x) // _MOST_POINTS
    if size < 3:
        return x, y
    rows = y[: len(y) // size * size].reshape(-1, size)
    kept = np.sort(np.stack([rows.argmin(axis=1), rows.argmax(axis=1)], axis=1), axis=1)
    kept = (kept + size * np.arange(len(rows))[:, None]).ravel()
    return x[kept], y[kept]


def draw(one: Measurement) -> Figure:
    """Measured against expected light, edge error over time, its histogram, and the spectrum."""
    assert one.excerpt is not None
    assert one.spectrum is not None
    figure = Figure(figsize=(9.5, 5), layout="constrained")
    (light, lines), (errors, histogram) = figure.subplots(2, 2, width_ratios=(5, 3))
    seconds, measured, expected = one.excerpt
    light.plot(*_thin(seconds, expected), color=_IDEAL, lw=2.5, label="expected")
    light.plot(*_thin(seconds, measured), color=_INK, lw=0.9, label="measured")
    light.set(xlabel="time (s)", ylabel="light (0 to 1)", ylim=(-0.15, 1.4), yticks=(0, 0.5, 1))
    light.legend(loc="upper right", ncols=2, frameon=False)
    shown = one.spectrum.hertz <= (2.5 if one.target.code else 12) * one.frequency_hz
    hertz, sizes = _thin(one.spectrum.hertz[shown], one.spectrum.amplitudes[shown])
    lines.plot(hertz, 20 * np.log10(np.maximum(sizes / sizes.max(), 1e-5)), color=_INK, lw=0.7)
    lines.set(xlabel="frequency (Hz)", ylabel="amplitude (dB)", ylim=(-80, 5))
    micros, resolution = 1e6 * one.edge_errors, 1e6 * one.edge_resolution
    errors.axhspan(-resolution, resolution, color="#dde3e8", label="resolution (SD)")
    errors.plot(*_thin(one.edge_times, micros), ".", color=_INK, ms=3)
    for times, name, style in ((one.missed, "missed", "-"), (one.extra, "extra", ":")):
        for index, when in enumerate(times[:: 1 + len(times) // 100]):
            errors.axvline(when, color=_FAULT, lw=0.7, ls=style, label=None if index else name)
    errors.set(xlabel="time (s)", ylabel="edge error (µs)")
    errors.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False)
    histogram.hist(micros, bins=int(np.clip(np.sqrt(len(micros)) * 1.5, 5, 60)), color=_INK)
    histogram.set(xlabel="edge error (µs)", ylabel="edges")
    histogram.locator_params("y", integer=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _picture(one: Measurement) -> str:
    svg = io.BytesIO()
    draw(one).savefig(svg, format="svg", metadata={"Creator": None, "Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return f'<img alt="Light, spectrum, edge errors and their histogram" src="{source}">'


def _list(title: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<h2>{title}</h2><ul>{entries}</ul>" if items else ""


def _table(rows: Sequence[Row], *, named: bool = False) -> str:
    """`named` adds which light each row is about."""
    head = ["Figure", *["Worst light"] * named, "Measured", "Resolution", "Limit", "Outcome"]
    lines = ["<tr>" + "".join(f"<th>{name}" for name in head)]
    for row in rows:
        cells = (row.figure, *[row.light] * named, row.measured, row.resolution, row.limit)
        outcome = f'<td class="{row.outcome.replace(" ", "-")}">{row.outcome}'
        lines.append("<tr>" + "".join(f"<td>{escape(cell)}" for cell in cells) + outcome)
    return f"<table>{''.join(lines)}</table>"


def require_report_path(path: Path) -> None:
    """Raise InputError now unless `path` is free, or holds an earlier report."""
    require_free_or_like(path, _OPENING.encode(), "a timing report")


def write_report(verdict: Verdict, path: Path) -> None:
    """Write the page."""
    pictures = {one.name: one for one in verdict.lights[:_MOST_FIGURES]}
    sections = []
    if len(verdict.lights) > 1:
        sections.append(f"<h2>All the lights</h2>{_table(verdict.worst_rows(), named=True)}")
    for name in dict.fromkeys(row.light for row in verdict.rows):
        table = _table([row for row in verdict.rows if row.light == name])
        picture = _picture(pictures[name]) if name in pictures else ""
        sections.append(f"<section><h2>{escape(name)}</h2>{table}{picture}</section>")
    title = escape(verdict.paradigm.name)
    page = (
        f"{_OPENING}{title}</title>"
        f"<style>{_STYLE}</style><h1>Timing of {title}</h1>"
        f"<p>{escape(verdict.origin)}."
        f" Measured by flickerbox {__version__} on {time.strftime('%Y-%m-%d')}.</p>"
        f'<p class="verdict {"passed" if verdict.passed else "failed"}">{escape(verdict.headline())}</p>'
        + _list("Failures", verdict.sentences(FAILED))
        + _list("Not checked", verdict.sentences(NOT_CHECKED))
        + _list("Notes", verdict.all_notes())
        + "".join(sections)
        + f"<h2>Method</h2><p>{_METHOD}</p></html>\n"
    )
    write_atomically(path, page.encode())
    _log.info("Wrote %s.", path)
