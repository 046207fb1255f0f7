"""What the HTML pages share."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from particlecell.errors import InputError
from particlecell.output.store.folder import replace_text


def write_page(template: str, context: Mapping[str, Any], path: Path) -> None:
    loader = jinja2.PackageLoader("particlecell.output.report", "")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.get_template(template).render(context)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_text(path, page)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another file with -o") from None


def embed(figure: Figure, kind: str) -> str:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=170, metadata={"Creator": None, "Type": None} if kind == "svg" else None)
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(data.getvalue()).decode()}"
