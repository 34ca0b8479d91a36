"""Times one group of peers. It runs in their own environment, so it imports nothing of ours."""

import importlib
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def seconds_for(work: Callable[[], object], budget_s: float = 1.0, fewest: int = 3) -> float:
    """The median time of a call."""
    times: list[float] = []
    while len(times) < fewest or sum(times) < budget_s:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def pyntbci_and_meegkit(data: Any) -> dict[str, Any]:
    """rCCA on gold20, and meegkit's TRCA with its filtering."""
    X, y = data["gold_X"], data["gold_y"]
    rcca = importlib.import_module("pyntbci.classifiers").rCCA(
        data["codes"], 240, event="duration", encoding_length=0.3, onset_event=True
    )
    results: dict[str, Any] = {"rcca fit": seconds_for(lambda: rcca.fit(X[:80], y[:80]))}
    trial = np.ascontiguousarray(X[80:81, :, :504])
    results["rcca predict"] = seconds_for(lambda: rcca.predict(trial))

    def stream() -> None:
        for at in range(0, 500, 10):
            rcca.decision_function(trial[:, :, at : at + 10], running=True, reset=not at)

    results["chunk"] = seconds_for(stream) / 50
    bank = [[(8 * n - 2, 90), (8 * n - 4, 100)] for n in range(1, 6)]
    trca = importlib.import_module("meegkit.trca").TRCA(250, bank, ensemble=True)
    trials = data["wave_X"][..., 160:].T
    trca.fit(trials[..., :-8], data["wave_y"][:-8])
    results["trca meegkit"] = seconds_for(lambda: trca.predict(trials[..., -1:]))
    return results


def toolbox(data: Any) -> dict[str, Any]:
    """SSVEPAnalysisToolbox on trials that are already filtered, and its scores for the last."""
    algorithms = importlib.import_module("SSVEPAnalysisToolbox.algorithms")
    bands, gains, references = list(data["bands"]), data["gains"], list(data["references"])
    results = {}
    for name, kind in (
        ("trca", algorithms.ETRCA),
        ("ecca", algorithms.ECCA),
        ("cca", algorithms.SCCA_qr),
    ):
        peer = kind(weights_filterbank=gains.tolist())
        peer.fit(X=bands[:-8], Y=data["wave_y"][:-8].tolist(), ref_sig=references)
        results[name] = seconds_for(lambda peer=peer: peer.predict(bands[-1:]))
        scores = peer.predict(bands[-1:])[1][0]
        results[f"{name} scores"] = (scores[0] if name == "cca" else gains @ scores).tolist()
    return results


if __name__ == "__main__":
    with np.load(sys.argv[2]) as arrays:
        print(json.dumps(globals()[sys.argv[1]](dict(arrays))))
