"""What the board keeps in flash: its settings and a saved program, as versioned JSON."""

import json
import os

SETTINGS = "flickerbox-settings.json"
PROGRAM = "flickerbox-program.json"


def read(name: str) -> "dict | None":
    """The stored value, or None if there is none."""
    try:
        with open(name) as file:
            return json.load(file)
    except OSError:
        return None


def write(name: str, value: dict) -> None:
    """Replace the stored value. A cut in power leaves the old one or the new one."""
    with open(name + ".new", "w") as file:
        json.dump(value, file)
    os.rename(name + ".new", name)


def forget(name: str) -> None:
    """Remove the stored value, if there is one."""
    try:
        os.remove(name)
    except OSError:
        pass
