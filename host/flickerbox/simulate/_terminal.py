"""Puts a simulated board behind a pseudo-terminal, for programs that want a real serial port."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Iterator

from flickerbox.simulate._bench import Bench

_STEP_S = 0.002


@contextlib.contextmanager
def serve_on_terminal(bench: Bench) -> Iterator[str]:
    """Run the bench on a thread, no faster than real time, and give the terminal's path."""
    import tty  # which Windows lacks

    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    stop = threading.Event()

    def pump() -> None:
        chip, epoch = bench.chip, time.monotonic() - bench.clock()
        while not stop.is_set():
            ahead = epoch + bench.clock() - time.monotonic()
            if select.select([master], [], [], max(0.0, ahead))[0]:
                chip.send(os.read(master, 4096))
            bench.advance(_STEP_S, stop_at_output=len(chip.output) == 0)
            with contextlib.suppress(BlockingIOError):
                del chip.output[: os.write(master, chip.output)]

    thread = threading.Thread(target=pump, name="terminal", daemon=True)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        stop.set()
        thread.join()
        os.close(master)
        os.close(slave)
