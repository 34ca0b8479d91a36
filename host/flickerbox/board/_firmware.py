"""The firmware that the package carries."""

import functools
import subprocess
import tempfile
from pathlib import Path

import shared_codes
from flickerbox._errors import InputError


def firmware_folder() -> Path:
    """firmware/, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "_firmware"
    return packed if packed.is_dir() else package.parents[1] / "firmware"


def pico_sources() -> dict[str, Path]:
    """Every source that goes onto a Pico, by its path there."""
    pico, shared = firmware_folder() / "pico", Path(shared_codes.__file__).parent
    found = [(pico, path) for path in pico.rglob("*.py")]
    found += [(shared.parent, path) for path in shared.glob("*.py") if "uno" not in path.name]
    return {path.relative_to(root).as_posix(): path for root, path in sorted(found)}


@functools.cache
def pico_files() -> dict[str, bytes]:
    """The files of a Pico's drive: bytecode, which saves heap and boot time, then main.py."""
    import mpy_cross

    sources = pico_sources()
    main = sources.pop("main.py")
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(folder, "out.mpy")
        for name, path in sources.items():
            arguments = ("-s", name, "-o", str(compiled), str(path))
            with mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True) as process:
                complaint = process.communicate()[1]
            if process.returncode:
                raise InputError(f"mpy-cross cannot compile {name}. Reinstall it.\n{complaint}")
            files[name.removesuffix(".py") + ".mpy"] = compiled.read_bytes()
    return files | {"main.py": main.read_bytes()}
