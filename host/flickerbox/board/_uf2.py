"""The pinned MicroPython image, and putting it on a Pico that is in BOOTSEL mode."""

import hashlib
import http.client
import logging
import os
import string
import struct
import urllib.request
from pathlib import Path

from platformdirs import user_cache_path

from flickerbox._errors import DeviceError, InputError
from flickerbox._files import require_file, write_atomically

IMAGE_NAME = "RPI_PICO-20260406-v1.28.0.uf2"
IMAGE_SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
IMAGE_URL = f"https://micropython.org/resources/firmware/{IMAGE_NAME}"

_MOST_BYTES = 32_000_000
_MAGIC, _RP2040_FAMILY = b"UF2\nWQ]\x9e", 0xE48BFF56
_log = logging.getLogger(__name__)


def fetch_image(url: str = IMAGE_URL, sha256: str = IMAGE_SHA256) -> bytes:
    """The pinned image, from the cache or else downloaded into it."""
    cached = user_cache_path("flickerbox", ensure_exists=True) / IMAGE_NAME
    if cached.is_file() and hashlib.sha256(image := cached.read_bytes()).hexdigest() == sha256:
        return image
    _log.info("Downloading %s", url)
    by_hand = f"Download {IMAGE_NAME} another way and pass it with --uf2."
    try:
        with urllib.request.urlopen(url, timeout=30) as response:
            image = response.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        if isinstance(error, urllib.request.HTTPError):
            error.close()
        raise InputError(f"{url} could not be downloaded ({error}). {by_hand}") from error
    if hashlib.sha256(image).hexdigest() != sha256:
        raise InputError(f"the download from {url} has the wrong SHA-256. {by_hand}")
    write_atomically(cached, image)
    return image


def read_image(path: Path) -> bytes:
    """An image of the user's choosing, checked to be whole and for the RP2040."""
    require_file(path, _MOST_BYTES)
    image = path.read_bytes()
    if not image.startswith(_MAGIC) or len(image) < 512:
        raise InputError(f"{path} is not a UF2 image. Download {IMAGE_NAME} again.")
    blocks, family = struct.unpack_from("<II", image, 24)
    if family != _RP2040_FAMILY:
        raise InputError(f"{path} is not for the RP2040. Use {IMAGE_NAME}.")
    if len(image) != 512 * blocks:
        raise InputError(f"{path} is cut short. Download it again.")
    if hashlib.sha256(image).hexdigest() != IMAGE_SHA256:
        _log.warning(
            "%s is not the pinned %s. MicroPython 1.24 or later is needed.", path, IMAGE_NAME
        )
    return image


def _mounts() -> list[Path]:
    if os.name == "nt":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase]
    patterns = ("media/*", "media/*/*", "run/media/*/*", "mnt/*", "Volumes/*")
    return [path for pattern in patterns for path in Path("/").glob(pattern)]


def find_drives() -> list[Path]:
    """The drives of Picos in BOOTSEL mode."""
    drives = []
    for mount in _mounts():
        try:
            info = (mount / "INFO_UF2.TXT").read_text(errors="replace")
        except OSError:
            continue
        if "RP2350" in info:
            raise DeviceError(f"{mount} is a Pico 2. flickerbox needs an RP2040: a Pico or Pico W.")
        if "RPI-RP2" in info:
            drives.append(mount)
    return drives


def copy_image(image: bytes, drive: Path) -> None:
    """Write the image. The Pico restarts into it as soon as it has the last block."""
    try:
        with (drive / IMAGE_NAME).open("wb") as file:
            file.write(image)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if (drive / "INFO_UF2.TXT").exists():  # else the drive went away because it has restarted
            raise DeviceError(
                f"the image could not be copied to {drive} ({error.strerror}). Check that this"
                " user may write there."
            ) from error
