"""Reading a measured impedance spectrum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import particlecell as pc
from particlecell.data.spectra import read_spectrum

FREQUENCY = np.geomspace(1e4, 1e-2, 13)
Z = 0.02 + 0.01 / (1 + 1j * FREQUENCY / 30) + 1e-3 / np.sqrt(1j * FREQUENCY)
LAYOUTS = {
    ("Frequency [Hz]", "Real impedance [Ohm]", "Imaginary impedance [Ohm]"): (FREQUENCY, Z.real, Z.imag),
    ("time/s", "freq/Hz", "Re(Z)/Ohm", "-Im(Z)/Ohm", "|Z|/Ohm"): (np.arange(13.0), FREQUENCY, Z.real, -Z.imag, abs(Z)),
    ("Freq (kHz)", "Z' (mΩ)", "-Z'' (mΩ)"): (FREQUENCY / 1e3, 1e3 * Z.real, -1e3 * Z.imag),
    ("Freq(Hz)", "Z'(a)", "Z''(b)"): (FREQUENCY, Z.real, Z.imag),
    ("f", "Z_re", "Z_im"): (FREQUENCY, Z.real, -Z.imag),
    ("Frequency/Hz", "|Z|/Ohm", "Phase/deg"): (FREQUENCY, abs(Z), np.angle(Z, deg=True)),
    ("freq_Hz", "Zmod_Ohm", "-Phase (°)"): (FREQUENCY, abs(Z), -np.angle(Z, deg=True)),
}


def text_of(headers, columns, separator=",", mark="."):
    rows = (separator.join(f"{value:.9e}".replace(".", mark) for value in row) for row in zip(*columns, strict=True))
    return "\n".join([separator.join(headers), *rows, ""])


def read(path, text, encoding="utf-8", **options):
    path.write_text(text, encoding=encoding)
    return read_spectrum(pc.Data(path, **options))


@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "Cell 7, fresh\nFrequency from: 10000\n\n"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_every_layout_gives_the_same_spectrum(tmp_path_factory, headers, marks, encoding, title, line_end):
    text = (title + text_of(headers, LAYOUTS[headers], *marks)).replace("\n", line_end)
    found = read(tmp_path_factory.getbasetemp() / "spectrum.txt", text, encoding)
    assert found.frequency == pytest.approx(FREQUENCY) and found.impedance == pytest.approx(Z)


def test_units_may_stand_in_a_row_of_their_own(tmp_path):
    lines = text_of(("Freq", "Zreal", "Zimag"), (FREQUENCY, 1e3 * Z.real, 1e3 * Z.imag), "\t").splitlines()
    text = "EXPLAIN\nTAG\tEISPOT\nZCURVE\tTABLE\n" + "".join(
        f"\t{line}\n" for line in [lines[0], "Hz\tmohm\tmohm", *lines[1:]]
    )
    found = read(tmp_path / "cell.DTA", text)
    assert found.impedance == pytest.approx(Z) and not found.notices


def test_columns_in_memory_and_cycling_data():
    assert read_spectrum(pc.Data({"freq": FREQUENCY, "Zre": Z.real, "Zim": Z.imag})).impedance == pytest.approx(Z)
    rows = {"Time [s]": [0, 1, 2], "Current [A]": [1, 1, 1], "Voltage [V]": [4, 4, 4]}
    assert read_spectrum(pc.Data(rows)) is None
    assert read_spectrum(pc.Data(rows | dict.fromkeys(("freq/Hz", "Re(Z)/Ohm", "-Im(Z)/Ohm"), (0, 0, 0)))) is None


def test_of_several_sweeps_one_must_be_chosen(tmp_path):
    both = np.append(Z, 2 * Z)
    text = text_of(("freq", "Zre", "Zim"), (np.tile(FREQUENCY, 2), both.real, both.imag))
    with pytest.raises(pc.InputError, match="holds 2 sweeps"):
        read(tmp_path / "two.csv", text)
    assert read(tmp_path / "two.csv", text, cycle=2).impedance == pytest.approx(2 * Z)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f [Hz],Zre [Ohm cm2],Zim [Ohm cm2]\n1,2,-3\n2,2,-1\n", "cannot be used"),
        ("f [Hz],Zre [Ohm],Zim [Ohm]\nHz,-,-\n1 Hz,2,-3\n2 Hz,2,-1\n", "line 3"),
        ("f [Hz],Zre [Ohm],Zim [Ohm]\n", "no rows of numbers"),
        ("f [Hz],Zre [Ohm],Zim [Ohm]\n1,2,-3\n2,2,oops\n3,2,-1\n", "line 3"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, words):
    with pytest.raises(pc.InputError, match=f"bad.csv.*{words}"):
        read(tmp_path / "bad.csv", text)
