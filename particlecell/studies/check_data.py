"""`check --data`: say how each file is read and draw it, with no solve and no Firedrake."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import matplotlib
import numpy as np

from particlecell.data import measurements
from particlecell.data.description import Data
from particlecell.data.headers import OPTIONAL, REQUIRED
from particlecell.data.segments import segments
from particlecell.data.spectra import MeasuredSpectrum, read_spectrum
from particlecell.data.words import count
from particlecell.errors import InputError
from particlecell.output.report import measured, plots
from particlecell.output.report.measured import Reading

Row = tuple[str, str]

_IN_A_PICTURE = 8  # measurements
_LABEL_WIDTH = 20
_SIGNS = {
    "positive": "discharge is positive in the file",
    "negative": "discharge is negative in the file, and is made positive",
    "unsigned": "the file's current has none, and discharge is made positive",
}
_SAID_ABOVE = ("The format is ", "Took time from ")


def check_data(data: Sequence[Data], picture: Path, say: Callable[[str], None]) -> list[str]:
    """Describe each measurement, and draw them into `picture`. Returns the faults of those that cannot be read."""
    faults: list[str] = []
    batch: list[Reading | MeasuredSpectrum] = []
    pictures = 0
    listed = [each for one in data for each in measurements.separate(one)]
    for number, one in enumerate(listed, 1):
        try:
            found = read_spectrum(one) or measurements.read(one)
        except InputError as error:
            faults.append(str(error))
        else:
            batch.append(read := found if isinstance(found, MeasuredSpectrum) else Reading(found, segments(found)))
            rows = _describe(read) if isinstance(read, Reading) else _describe_spectrum(read)
            say("\n".join(_line(*row) for row in rows) + "\n")
        if len(batch) == _IN_A_PICTURE or (batch and number == len(listed)):
            pictures += 1
            path = picture if pictures == 1 else picture.with_stem(f"{picture.stem}-{pictures}")
            try:
                _draw(batch, path)
                say(_line("Picture of the data", str(path)))
            except OSError as error:
                faults.append(f"{path}: cannot be written: {error.strerror}; choose another file with -o")
            batch = []
    return faults


def _line(label: str, text: str) -> str:
    """A file's own text may hold a terminal's control characters, or bytes that are no text."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    lines = textwrap.wrap(text, 100, break_long_words=False, break_on_hyphens=False) if label == "Note" else [text]
    return f"{label:<{_LABEL_WIDTH}}" + f"\n{'':<{_LABEL_WIDTH}}".join(lines)


def _draw(readings: Sequence[Reading | MeasuredSpectrum], picture: Path) -> None:
    picture.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
        measured.picture(readings).savefig(picture, dpi=130)


def _describe_spectrum(found: MeasuredSpectrum) -> Iterator[Row]:
    yield "Data", found.name
    yield "Format", f"an impedance spectrum of {count(len(found.frequency), 'point')}"
    for label, row in (("Lowest frequency", found.frequency.argmin()), ("Highest frequency", found.frequency.argmax())):
        parts = f"Re Z = {found.impedance[row].real:.4g} Ohm and Im Z = {found.impedance[row].imag:.4g} Ohm"
        yield label, f"{found.frequency[row]:.4g} Hz, with {parts}"
    yield from (("Note", notice) for notice in found.notices)


def _describe(reading: Reading) -> Iterator[Row]:
    recording = reading.recording
    yield "Data", recording.name
    yield "Format", recording.format
    for label, is_used in (("Columns", True), ("Checked against", False)):
        columns = (column for column in recording.columns if (column[0] in REQUIRED + OPTIONAL) == is_used)
        for number, (quantity, header, unit) in enumerate(columns):
            shown = f", in {unit}" if unit and quantity != "date" else ""
            yield "" if number else label, f"{quantity} from {header!r}{shown}"
    yield "Sign", _SIGNS[recording.discharge]
    yield "Rows", f"{recording.in_file.sum():,} over {recording.time[-1]:.7g} s{_numbered(reading)}"
    yield "Current", _span(recording.current, "A")
    yield "Voltage", _span(recording.voltage, "V")
    if recording.temperature is not None:
        yield "Temperature", _span(recording.temperature, "K")
    yield "Charge", _charge(charges(recording.time, recording.current), "by the current as read")
    if recording.counted_charge is None:
        yield "", "the file has no capacity counter to check that against"
    else:
        yield "", _charge(recording.counted_charge, "by the file's counters")
    pieces = sum(len(segment.times) - 1 for segment in reading.segments)
    yield "", _charge(charges(*reading.drive), f"by the model's current, which has {count(pieces, 'straight piece')}")
    yield from (("Note", notice) for notice in recording.notices if not notice.startswith(_SAID_ABOVE))


def _numbered(reading: Reading) -> str:
    text = ""
    for name, values in (("cycle", reading.recording.cycle), ("step", reading.recording.step)):
        if values is not None and not np.isnan(values).all():
            low, high = np.nanmin(values), np.nanmax(values)
            text += f", {name} {low:g}" if low == high else f", {name}s {low:g} to {high:g}"
    return text


def _span(values: np.ndarray, unit: str) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return f"{low:.5g} {unit}" if low == high else f"{low:.5g} to {high:.5g} {unit}"


def charges(time: np.ndarray, current: np.ndarray) -> tuple[float, float]:
    """The A.h discharged and charged by a current that runs straight from row to row."""
    before, after = current[:-1], current[1:]
    swing = np.abs(before) + np.abs(after)
    # Of a line that crosses zero, each side has a triangle, whose base is its share of the swing.
    weights = np.diff(time) / np.where(swing > 0, swing, 1) / 2 / 3600
    discharged, charged = ((np.maximum(s * before, 0) + np.maximum(s * after, 0)) ** 2 @ weights for s in (1, -1))
    return float(discharged), float(charged)


def _charge(amounts: tuple[float, float], source: str) -> str:
    return f"{amounts[0]:.5g} A.h discharged and {amounts[1]:.5g} A.h charged, {source}"
