"""The base of the decoders that correlate spatially filtered EEG with fixed templates."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from flickerbox.decode._base import State, Stream
from flickerbox.decode._correlation import CorrelationDecoder
from flickerbox.decode._front import Front, Tap
from flickerbox.decode._kernels import match_templates


class _Bank:
    """Templates of (groups, count, points, lanes), laid out for the kernel."""

    def __init__(self, templates: NDArray) -> None:
        groups, count, self.points, width = templates.shape
        self.flat = np.ascontiguousarray(templates).reshape(groups, count, -1)
        sums = np.cumsum(templates, axis=2)
        energy = np.cumsum(np.sum(templates**2, axis=3), axis=2)
        energy -= np.sum(sums**2, axis=3) / np.arange(1, self.points + 1)
        totals = np.concatenate([sums, energy[..., None]], axis=3)
        self.totals = np.ascontiguousarray(totals.transpose(2, 0, 1, 3))
        self.sums_shape = (groups, count + width + 1)


class _MatchStream(Tap):
    __slots__ = ("_bank", "_done", "_gains", "_scores", "_sums")

    def __init__(
        self, front: Front, points: int, bank: _Bank, gains: NDArray, targets: int
    ) -> None:
        super().__init__(front, np.empty((front.groups, points, front.width)))
        self._bank, self._gains = bank, gains
        self._sums, self._scores = np.zeros(bank.sums_shape), np.zeros(targets)
        self._done = 0

    def scores(self) -> NDArray:
        bank = self._bank
        if self.filled > self._done:
            match_templates(
                self.lanes,
                self._done,
                self.filled,
                bank.flat,
                bank.totals,
                self._gains,
                self._sums,
                self._scores,
            )
            self._done = self.filled
        return self._scores


class MatchingDecoder(CorrelationDecoder):
    """Keeps running sums, so that each new sample costs the same however long the trial."""

    def _prepare(self, state: State) -> None:
        self._learnt = state
        self._front, self._gains = self._make_front(state)
        self._banks: dict[bool, tuple[int, _Bank]] = {}

    def _open(self, samples: int, *, steady: bool) -> Stream:
        points = self._front.grid.count(samples)
        asked, bank = self._banks.get(steady, (0, None))
        if bank is None or points > asked:
            bank = _Bank(self._templates(self._learnt, self._front.grid.times(points), steady))
            self._banks[steady] = (points, bank)
        points = min(points, bank.points)
        return _MatchStream(self._front, points, bank, self._gains, len(self.paradigm.targets))

    @abstractmethod
    def _make_front(self, state: State) -> tuple[Front, NDArray]:
        """The front end, with the spatial filters in it, and the weight of each of its groups."""

    @abstractmethod
    def _templates(self, state: State, times: NDArray, steady: bool) -> NDArray:
        """(groups, count, points, lanes), at `times` or at as many of them as were learnt."""
