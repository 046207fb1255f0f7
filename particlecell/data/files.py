"""Get the text of a data file, however it was saved."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from particlecell.errors import InputError
from particlecell.text import decode

MAX_BYTES = 1_000_000_000

_BINARY = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"BIO-LOGIC MODULAR FILE": "a BioLogic binary file",
    b"\x00\x01\x00\x00Standard": "an Arbin database",
    b"PAR1": "a Parquet file",
}


def read_text(path: Path) -> str:
    if os.path.isdir(path):
        path = path / "timeseries.csv"
        if not os.path.isfile(path):
            raise InputError("is a folder with no timeseries.csv; name a data file, or a folder that a run wrote")
    data = _read_bytes(path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and len(data) % 2:
        data = data[:-1]  # cut off inside a character
    kind = next((kind for mark, kind in _BINARY.items() if data.startswith(mark)), None)
    text = "" if kind else decode(data).rstrip("\0\x1a")  # a crash leaves zeros, and DOS an end mark
    if kind or len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:4096])) > len(text[:4096]) / 50:
        raise InputError(f"is {kind or 'a binary file'}, not text; export the data as CSV or tab-separated text")
    if not text or text.isspace():
        raise InputError("is empty; check the path, or export the data again")
    # Files that were joined keep their byte-order marks.
    return text.replace("\0", "").replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _within_limit(gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("is a damaged gzip file; copy or export it again") from None
    except OSError as error:
        raise InputError(f"cannot read this data file: {error.strerror}") from None


def _within_limit(file: io.BufferedIOBase) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**24):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise InputError(f"is over {MAX_BYTES // 10**6} MB; export only the cycles that you want to fit")
    return b"".join(pieces)
