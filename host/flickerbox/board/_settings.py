"""The board settings file."""

from pathlib import Path

from flickerbox._errors import InputError
from flickerbox._files import known_keys, read_toml
from flickerbox.board._board import Settings
from shared_codes._settings import DEFAULTS, complete_settings


def read_settings(path: Path) -> Settings:
    """The settings in a TOML file, with defaults for what it leaves out."""
    given = known_keys(read_toml(path), DEFAULTS, str(path))
    try:
        return complete_settings(given)
    except ValueError as error:
        raise InputError(f"{path}: {error}. See docs/build.md.") from error
