"""The last few seconds of a stream, addressed by sample number."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

REACH = 4  # interpolation reads this many samples on each side


class History:
    """Holds samples `start` to `stop`. Nothing from before the last gap is kept."""

    def __init__(self, channels: int, keep: int) -> None:
        self._data = np.zeros((channels, 2 * keep))
        self._keep = keep
        self._offset = 0  # the number of the sample in column 0
        self.start = self.stop = 0

    def append(self, data: NDArray) -> None:
        """Add at most `keep` samples."""
        count = data.shape[1]
        if self.stop + count - self._offset > self._data.shape[1]:
            kept = self._data[:, self.stop - self._keep - self._offset : self.stop - self._offset]
            self._data[:, : self._keep] = kept
            self._offset = self.stop - self._keep
        self._data[:, self.stop - self._offset : self.stop + count - self._offset] = data
        self.stop += count
        self.start = max(self.start, self.stop - self._keep)

    def restart(self, at: int) -> None:
        """Drop everything. The next sample has the number `at`."""
        self._offset = self.start = self.stop = at

    def view(self, start: int, stop: int) -> NDArray:
        """As much of these samples as is held."""
        return self._data[:, max(start, self.start) - self._offset : max(stop - self._offset, 0)]

    def interpolate(self, first: float, step: float, count: int) -> NDArray:
        """The signal at evenly spaced, fractional sample numbers. It is held flat past its ends."""
        out = np.empty((len(self._data), count))
        low, high = self.start - self._offset, self.stop - self._offset
        _lanczos(self._data, low, high, first - self._offset, step, out)
        return out


@njit(cache=True, error_model="numpy")
def _lanczos(data: NDArray, low: int, high: int, first: float, step: float, out: NDArray) -> None:
    weights, columns = np.empty(2 * REACH), np.empty(2 * REACH, np.int64)
    for n in range(out.shape[1]):
        # Rounded, so that the result does not depend on where a chunk began.
        place = np.rint((first + n * step) * 4096) / 4096
        whole = int(np.floor(place))
        if place == whole:
            for c in range(out.shape[0]):
                out[c, n] = data[c, min(max(whole, low), high - 1)]
            continue
        for k in range(2 * REACH):
            column = whole + 1 - REACH + k
            weights[k] = np.sinc(column - place) * np.sinc((column - place) / REACH)
            columns[k] = min(max(column, low), high - 1)
        total = weights.sum()
        for c in range(out.shape[0]):
            centre, value = data[c, columns[REACH - 1]], 0.0
            for k in range(2 * REACH):
                value += weights[k] * (data[c, columns[k]] - centre)
            out[c, n] = centre + value / total
