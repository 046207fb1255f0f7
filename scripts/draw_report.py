"""Redraw docs/report.png from the report of the default case, or of a folder that is named. It needs Chromium."""

import io
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import particlecell as pc

PICTURE = Path(__file__).parent.parent / "docs" / "report.png"


def draw(report: Path) -> None:
    if (chromium := shutil.which("chromium")) is None:
        sys.exit("There is no chromium on PATH. Install it with: scripts/system-packages.sh browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1240, "height": 1700}, offline=True)
        page.set_default_timeout(180_000)
        page.goto(report.resolve().as_uri())
        page.locator("body[aria-busy=false]").wait_for()
        page.get_by_label("Time", exact=True).fill("580")
        page.get_by_label("Time", exact=True).blur()
        page.locator(".view[aria-busy=true]").first.wait_for(state="detached")
        page.locator("canvas").first.hover(position={"x": 890, "y": 50})
        last = page.locator(".view").nth(2).bounding_box()
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": 1240, "height": last["y"] + last["height"]})
    Image.open(io.BytesIO(shot)).convert("RGB").save(PICTURE, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1]) if sys.argv[1:] else Path(scratch, "default")
        if not sys.argv[1:]:
            pc.simulate(pc.Case(), folder)
        draw(folder / "report.html")
