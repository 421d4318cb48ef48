"""Record what a release promises, in tests/data/releases/NAME. What is recorded there is never changed.

python scripts/freeze.py surface NAME CHECKOUT     # once, when the release is made
python scripts/freeze.py readings NAME CHECKOUT    # then, and whenever the corpus has new inputs

CHECKOUT is a folder with the release's code, as `git worktree add` makes one.
"""

import argparse
import importlib
import json
import logging
import os
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASES = ROOT / "tests" / "data" / "releases"


def import_release(checkout: Path) -> None:
    """Make `qkpbb` the release's package, here and in child processes, while `tests` stays today's."""
    if not (checkout / "qkpbb" / "__init__.py").exists():
        sys.exit(f"{checkout} is no checkout of qkpbb")
    os.environ["PYTHONPATH"] = str(checkout)
    sys.path.insert(0, str(ROOT))
    importlib.import_module("tests")
    sys.path[0] = str(checkout)
    importlib.import_module("qkpbb")


def freeze_surface(folder: Path) -> None:
    """Write the release's list of public names, unless it has one."""
    file = folder / "surface.txt"
    if file.exists():
        sys.exit(f"{file} is frozen, and is never written again")

    from tests.promises.command_surface import command_surface
    from tests.promises.library_surface import library_surface

    lines = sorted({*library_surface(), *command_surface()})
    folder.mkdir(exist_ok=True)
    with file.open("x", encoding="utf-8") as output:
        output.writelines(f"{line}\n" for line in lines)


def freeze_readings(folder: Path) -> None:
    """Append the release's reading of each input that it has not read before."""
    from qkpbb import InputError
    from tests.promises.corpus import INPUTS, REFUSED, reading_of

    file = folder / "readings.toml"
    frozen = tomllib.loads(file.read_text("utf-8")) if file.exists() else {}
    folder.mkdir(exist_ok=True)
    with file.open("a", encoding="utf-8") as output:
        for name in INPUTS:
            if name in frozen:
                continue
            try:
                reading = reading_of(name)
            except InputError:
                reading = REFUSED
            except TypeError as error:
                if "unexpected keyword argument" not in str(error):
                    raise
                reading = REFUSED  # the option came with a later release
            output.write(f"{name} = {json.dumps(reading, ensure_ascii=False)}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["surface", "readings"])
    parser.add_argument("name", help="the release's commit")
    parser.add_argument("checkout", type=Path, help="a folder with the release's code")
    options = parser.parse_args()

    logging.disable(logging.WARNING)  # the readers' notes
    import_release(options.checkout.resolve())
    if options.what == "surface":
        freeze_surface(RELEASES / options.name)
    else:
        freeze_readings(RELEASES / options.name)


if __name__ == "__main__":
    main()
