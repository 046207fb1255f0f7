"""Read TOML from a file, however it was saved, and from the command line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from particlecell.errors import InputError
from particlecell.text import decode

MAX_BYTES = 10_000_000


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read this case file: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 10**6} MB, too large for a case file; check the path")
    text = decode(data).replace("\N{NO-BREAK SPACE}", " ")  # pasted from a web page
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_syntax_message(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: holds a value too long or too deeply nested to read") from None


def _syntax_message(message: str, text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"\(at line (\d+), column \d+\)$", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    reason = re.sub(r" \(at [^()]*\)$", "", message)
    return (
        f"line {number} is not valid TOML ({reason}): {lines[number - 1].strip()[:80]!r}. Write each key once, as "
        "key = value, with text in straight quotes and numbers with a decimal point and no unit"
    )


def read_setting(text: str) -> tuple[str, Any]:
    """The key and value of one --set option. The value is read as TOML, else as a bare string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as --set physics.swelling_scale=2")
    try:
        parsed = tomllib.loads(f"value = {value}")
    except (ValueError, RecursionError):
        # People write .5 and 5., which TOML does not allow.
        return key, float(value) if re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+)([eE][-+]?\d+)?", value) else value
    return key, parsed["value"] if len(parsed) == 1 else value
