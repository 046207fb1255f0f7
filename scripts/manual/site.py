"""The hooks by which Sphinx fills in the generated pages, adds the tutorials' downloads, and checks the site."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

from manual import api, columns, commands, front_page, keys, links, tutorials

GENERATED = {
    "reference/keys": keys.reference,
    "reference/columns": columns.reference,
    "reference/commands": commands.reference,
    "reference/api": api.reference,
}
# In the repository, this paragraph stands where the site has the generated text.
_PLACE = re.compile(r"^> `make docs` .*", flags=re.M | re.S)


def filled(name: str, source: str) -> str:
    if name == "index":
        return front_page.text()
    if name.startswith("tutorials/"):
        return tutorials.with_downloads(name.removeprefix("tutorials/"), source)
    return _PLACE.sub("", source) + GENERATED[name]() if name in GENERATED else source


def _fill(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = filled(name, source[0])


def _docstring(app: Sphinx, kind: str, name: str, subject: object, options: object, lines: list[str]) -> None:
    lines[:] = api.with_argument_lists("\n".join(lines)).split("\n")


def _check(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        tutorials.write_downloads(Path(app.outdir, "tutorials"))
        for fault in links.faults(Path(app.outdir)):
            logging.getLogger(__name__).warning(fault)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill)
    app.connect("autodoc-process-docstring", _docstring)
    app.connect("build-finished", _check, priority=900)  # after MathJax's files are copied
