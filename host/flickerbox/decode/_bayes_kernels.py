"""The numba kernels of the bayes decoder. Each new sample costs the same, and none allocates."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from flickerbox.decode._kernels import FAST

DEGREES = 15.0  # of freedom of the Student-t noise
SEGMENT_S = 2.5  # free-running flicker is taken to keep its phase for this long

_SCALE_MEMORY = 30.0  # samples over which the noise's present size is judged
_LEAST_SCALE, _OUTLIER = 0.2, 10.0
_ALONG_RESPONSE = 0.7  # the response itself adds to what is seen there


@njit(cache=True, fastmath=FAST, error_model="numpy", inline="always")
def _whiten(lanes: NDArray, point: int, whitener: NDArray, out: NDArray) -> None:
    """The innovation at `point`: `whitener` times that sample and the ones before it."""
    size, span = whitener.shape
    recent = lanes[0, point : point + span // lanes.shape[2]].reshape(-1)
    for d in range(size):
        total = 0.0
        for i in range(span):
            total += whitener[d, i] * recent[i]
        out[d] = total


@njit(cache=True, fastmath=FAST, error_model="numpy")
def score_locked(
    lanes: NDArray,
    start: int,
    stop: int,
    whitener: NDArray,
    common: NDArray,
    templates: NDArray,
    work: NDArray,
    scores: NDArray,
) -> None:
    """Add each target's Student-t log likelihood ratio against nothing, for these points.

    `templates` is (points, rank + 1, targets): the first components of the response, then its
    squared length. `work` holds an innovation, rows of distances and ratios, and two scales of the noise.
    """
    size = whitener.shape[0]
    _, rows, targets = templates.shape
    noise, distances = work[:size], work[size : size + targets]
    ratios = work[size + targets : size + 2 * targets]
    for point in range(start, stop):
        _whiten(lanes, point, whitener, noise)
        energy = 0.0
        for d in range(size):
            noise[d] -= common[point, d]
            energy += noise[d] * noise[d]
        # One bad electrode may be loud along the response alone, so that is watched as well.
        work[-1] += (min(energy / size, _OUTLIER * work[-1]) - work[-1]) / _SCALE_MEMORY
        work[-2] += (min(noise[0] ** 2, _OUTLIER * work[-2]) - work[-2]) / _SCALE_MEMORY
        work[-1], work[-2] = max(work[-1], _LEAST_SCALE), max(work[-2], _LEAST_SCALE)
        scale = max(work[-1], _ALONG_RESPONSE * work[-2])
        for k in range(targets):
            distances[k] = templates[point, rows - 1, k]
        for r in range(rows - 1):
            twice = 2.0 * noise[r]
            for k in range(targets):
                distances[k] -= twice * templates[point, r, k]
        share = 1.0 / (DEGREES * scale + energy)
        for k in range(targets):
            ratios[k] *= 1.0 + distances[k] * share
        if point == stop - 1 or point % 16 == 15:  # one logarithm serves many points
            for k in range(targets):
                scores[k] -= 0.5 * (DEGREES + size) * np.log(ratios[k])
                ratios[k] = 1.0


@njit(cache=True, fastmath=FAST, error_model="numpy")
def score_free(
    lanes: NDArray,
    start: int,
    stop: int,
    first: int,
    segment: int,
    whitener: NDArray,
    turns: NDArray,
    owners: NDArray,
    filters: NDArray,
    powers: NDArray,
    noise: NDArray,
    sums: NDArray,
    scores: NDArray,
) -> None:
    """Log likelihood ratios for lines of unknown phase, which is drawn anew in each segment.

    Line i advances turns[i] a point and belongs to target owners[i]. Along filters[i, r] its
    complex amplitude is Gaussian with variance powers[i, r]. scores[0] holds the finished
    segments, and scores[1] gets those and the present one.
    """
    lines, size = sums.shape
    for point in range(start, stop):
        _whiten(lanes, point, whitener, noise)
        energy = 0.0
        for d in range(size):
            energy += noise[d] * noise[d]
        weight = (DEGREES + size) / (DEGREES + energy)
        for i in range(lines):
            phasor = weight * np.exp(-2j * np.pi * turns[i] * point)
            for d in range(size):
                sums[i, d] += phasor * noise[d]
        count = (point - first) % segment + 1
        if count < segment and point < stop - 1:
            continue
        scores[1] = scores[0]
        for i in range(lines):
            for r in range(size):
                amplitude = 0j
                for d in range(size):
                    amplitude += filters[i, r, d] * sums[i, d]
                spread = 1.0 + count * powers[i, r]
                scores[1, owners[i]] += abs(amplitude) ** 2 * powers[i, r] / spread - np.log(spread)
        if count == segment:
            scores[0] = scores[1]
            sums[:] = 0.0
