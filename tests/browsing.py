"""Reports in headless Chromium, with the network off."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

# A browser with no WebGL, which also calls nobody when it starts.
FLAGS = ["--disable-gpu", "--disable-3d-apis", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 180_000  # ms


@contextmanager
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        missing = pytest.fail if os.environ.get("PARTICLECELL_NEEDS_BROWSER") else pytest.skip
        missing("there is no Chromium on PATH; `scripts/system-packages.sh browser` installs it")
    with sync_playwright() as playwright:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # and Chromium then refuses to start its sandbox
        browser = playwright.chromium.launch(executable_path=found, args=FLAGS, chromium_sandbox=not is_root)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1240, height=900):
    """The page, once it is drawn. It must ask for nothing but itself, and log no error."""
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
    context.set_default_timeout(PATIENCE)
    page, requests, errors = context.new_page(), [], []
    context.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.goto(path.as_uri())
    settle(page)
    yield page
    context.close()
    assert requests == [path.as_uri()]
    assert not errors


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.locator("[aria-busy=true]").first.wait_for(state="detached")


def slide(page, share):
    """Drag the slider through time to this share of its length."""
    box = page.get_by_label("Time", exact=True).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 1 + share * (box["width"] - 2), middle)
    page.mouse.up()
    settle(page)


def point_at(page, target, right, down=0.5):
    """Move the pointer to these shares of an element's width and height."""
    target.evaluate("(one) => one.scrollIntoView({ block: 'center' })")
    settle(page)
    box = target.bounding_box()
    page.mouse.move(box["x"] + right * box["width"], box["y"] + down * box["height"])


def number(text):
    return float(text.split()[0].replace("−", "-"))


def reading(page, view, right, down=0.5):
    """What a view of the cell says under the pointer: the value, the region and the place in µm. Or None."""
    point_at(page, view.locator("canvas"), right, down)
    if not (tip := view.locator(".tip")).is_visible():
        return None
    value, region, place = tip.locator("> *").all_inner_texts()
    return value, region, [number(part.partition("=")[2]) for part in place.split(",")]
