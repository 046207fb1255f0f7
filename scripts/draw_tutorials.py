"""Run the tutorials at full size, and store their pages and pictures in docs/tutorials."""

import argparse
import contextlib
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from manual import notebooks, tutorials
from PIL import Image

WIDEST = 1100  # pixels
LARGEST = 100_000  # bytes


def store_picture(source: Path, target: Path) -> None:
    """A large picture is cut to 256 colours, which take a third of the space."""
    with Image.open(source) as original:
        picture = original.convert("RGB")
    picture.thumbnail((WIDEST, 10 * WIDEST))
    picture.save(target, optimize=True)
    if target.stat().st_size > LARGEST:
        picture.quantize(256, kmeans=1, dither=Image.Dither.NONE).save(target, optimize=True)


def redraw(name: str) -> list[tutorials.Output]:
    """A cell's pictures are the PNG files that it adds to the tutorial's `folder`. Progress is not kept."""
    names: dict[str, Any] = {}
    outputs, seen = [], set[Path]()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("demos").symlink_to(notebooks.DEMOS)  # so that paths are printed as they are in a checkout
        for printed in notebooks.steps(tutorials.SCRIPTS[name], names):
            print(printed, end="", flush=True)
            new = sorted(set(names["folder"].glob("*.png")) - seen) if "folder" in names else []
            seen.update(new)
            outputs.append(tutorials.Output(printed.rstrip(), [path.name for path in new]))
        pictures = tutorials.PAGES / name
        shutil.rmtree(pictures, ignore_errors=True)
        pictures.mkdir(parents=True)
        for path in seen:
            store_picture(path, pictures / path.name)
    return outputs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(tutorials.SCRIPTS)}; by default all")
    parser.add_argument("--prose", action="store_true", help="solve nothing, and keep the stored output and pictures")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in tutorials.SCRIPTS]:
        parser.error(f"there is no tutorial {unknown[0]}; choose from {', '.join(tutorials.SCRIPTS)}")
    matplotlib.use("agg")
    sys.path.insert(0, str(notebooks.DEMOS))
    for name in given.names or tutorials.SCRIPTS:
        try:
            outputs = tutorials.stored(name) if given.prose else redraw(name)
        except tutorials.StalePageError as error:
            sys.exit(f"error: {error}")
        (tutorials.PAGES / f"{name}.md").write_text(tutorials.page(name, outputs), encoding="utf-8")


if __name__ == "__main__":
    main()
