"""What an earlier release stored keeps its physics, and a case that a user wrote gets the corrected defaults."""

import json
import shutil
import tomllib

import pytest
import tomli_w
from helpers import ROOT

import particlecell as pc
from particlecell.case.case import bpx_of, load_with_settings, sections_of, to_toml
from particlecell.case.changes import first_change
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.case.continuing import continued
from particlecell.case.reading import read_setting, read_toml
from particlecell.case.versions import VERSION, earlier_defaults
from particlecell.studies import resuming
from particlecell.studies.sweeps import folder as sweeps

STORED = ROOT / "tests" / "stored"
OLD_BPX, OLD_SCAN = STORED / "format-1-checkpoint-bpx", STORED / "format-1-checkpoint-scan"
OLD_PHYSICS = earlier_defaults(1) | {"separator.youngs_modulus": 0.5e9, "separator.poisson_ratio": 0.35}
NEW_KEYS = {
    *("load_bearing", "permeability", "swelling_alignment", "thermodynamic_factor", "layers", "out_of_plane"),
    *("stress_coupling", "electrolyte"),
}
BPX = pc.Case().with_values({"bpx": str(ROOT / "demos" / "example_bpx.json")})
# What the stored run's user gave, but for its mesh size, its steps and its output.
PAUSED = BPX.with_values({"negative.thickness": 12e-6, "positive.thickness": 9e-6, "cell.nominal_capacity": 0.7})


def physics(case):
    return {key: case[key] for key in OLD_PHYSICS}


def as_version_1(case):
    """Parsed TOML, as the release without a mark wrote it."""
    stored = tomllib.loads(to_toml(case.with_values({"case_version": 1})))
    del stored["case_version"]
    return {name: {key: keys[key] for key in keys if key not in NEW_KEYS} for name, keys in stored.items()}


@pytest.mark.parametrize("folder", [OLD_BPX, OLD_SCAN])
def test_an_unmarked_case_of_the_program_keeps_its_physics_also_when_written_again(tmp_path, folder):
    moved = {"positive.image": str(folder / "scan.npy")} if folder == OLD_SCAN else {}
    case = load_with_settings(folder / "case.toml", moved)
    assert physics(case) == OLD_PHYSICS
    assert not corrected_defaults(case)
    assert not any("no effect" in note for note in notices(sections_of(case.with_values({"physics.mechanics": False}))))
    (tmp_path / "case.toml").write_text(to_toml(case))
    assert to_toml(case).startswith(f"case_version = {VERSION}\n")
    assert pc.Case.load(tmp_path / "case.toml") == case


def test_a_setting_changes_a_stored_case_like_any_other():
    case = load_with_settings(OLD_BPX / "case.toml", {"separator.load_bearing": True})
    assert physics(case) == OLD_PHYSICS | {"separator.load_bearing": True}


def test_a_users_case_gets_one_notice_whose_keys_give_the_old_physics():
    assert BPX["separator.load_bearing"]
    (note,) = corrected_defaults(BPX)
    old = BPX.with_values(dict(map(read_setting, note.partition(" set ")[2].removesuffix(".").split(", "))))
    idle = {"cell.layers": 1, "physics.contact": False, "physics.recognise_silicon": False}  # in this cell's results
    assert physics(old) | idle == OLD_PHYSICS
    assert not corrected_defaults(old)
    assert bpx_of(old)


@pytest.mark.parametrize("case", [pc.Case(), BPX.with_values({"physics.mechanics": False})])
def test_a_case_whose_results_are_as_they_were_gets_no_notice(case):
    assert not corrected_defaults(case)


def test_a_version_brings_its_defaults_and_leaves_what_is_given(tmp_path):
    (path := tmp_path / "case.toml").write_text('[negative]\nporosity = 0.3\nswelling = "0.1 * x"\n')
    expected = OLD_PHYSICS | {"negative.swelling": "0.1 * x"}
    assert physics(load_with_settings(path, {"case_version": 1})) == expected
    path.write_text(f"case_version = 1\n{path.read_text()}")
    assert physics(pc.Case.load(path)) == expected


@pytest.mark.parametrize(("version", "cure"), [(VERSION + 1, "upgrade"), (0, "whole number"), ('"2"', "whole number")])
def test_an_unknown_version_is_refused(tmp_path, version, cure):
    (path := tmp_path / "case.toml").write_text(f"case_version = {version}\n")
    with pytest.raises(pc.InputError, match=f"case.toml: case_version.*{cure}"):
        pc.Case.load(path)
    assert cure in first_change(continued(pc.Case(), read_toml(path)).case, read_toml(path))


def test_the_case_that_paused_a_run_goes_on_with_its_stored_values():
    stored = read_toml(OLD_BPX / "case.toml")
    case, (note,) = resuming.case_of_run(PAUSED, OLD_BPX)
    assert first_change(case, stored) is None
    assert physics(case) == OLD_PHYSICS
    assert "geometry.mesh_size" in note
    assert not corrected_defaults(case)


def test_a_scan_goes_on_likewise():
    given = {"geometry.kind": "image", "negative.kind": "lithium", "positive.image": str(OLD_SCAN / "scan.npy")}
    case = resuming.case_of_run(pc.Case().with_values(given), OLD_SCAN).case
    assert to_toml(case) == to_toml(load_with_settings(OLD_SCAN / "case.toml", given))


@pytest.mark.parametrize(
    ("case", "change"),
    [
        (PAUSED.with_values({"separator.load_bearing": True}), "separator.load_bearing was false, and is now true"),
        (PAUSED.with_values({"boundary.electrolyte": "drained"}), 'boundary.electrolyte was "sealed"'),
        (PAUSED.with_values({"negative.swelling": 0.0}), "negative.swelling was"),
        (BPX, "negative.thickness was 1.2e-05"),  # a BPX file's values count as given
    ],
)
def test_a_given_key_that_differs_is_still_a_change(case, change):
    assert change in first_change(resuming.case_of_run(case, OLD_BPX).case, read_toml(OLD_BPX / "case.toml"))


def test_a_profile_whose_file_has_changed_is_still_a_change(tmp_path):
    def with_current(current):
        (tmp_path / "drive.csv").write_text(f"Time [s],Current [A]\n0,1\n10,{current}\n20,1\n")
        return pc.Case().with_values({"protocol.steps": [f"Run {tmp_path / 'drive.csv'}"]})

    stored = tomllib.loads(to_toml(with_current(2)))
    assert "profiles" in first_change(continued(with_current(3), stored).case, stored)
    assert first_change(continued(pc.Case(), stored).case, stored) is None


def test_a_half_done_sweep_keeps_its_physics_in_old_points_and_in_new_ones(tmp_path):
    key = "negative.particle_radius"
    base, points, _ = sweeps.going_on(tmp_path, BPX, {key: [6e-6, 7e-6]})
    sweeps.prepare(tmp_path, base, points, False)
    listed = json.loads((tmp_path / sweeps.SWEEP).read_text())
    (tmp_path / sweeps.SWEEP).write_text(json.dumps(listed | {"case": as_version_1(BPX)}))
    for point in points:
        (tmp_path / point.name / "case.toml").write_text(tomli_w.dumps(as_version_1(point.case)))
    shutil.copy(OLD_BPX / "timeseries.csv", tmp_path / points[0].name)

    for radii in ([6e-6, 7e-6, 8e-6], [6e-6, 9e-6]):
        base, points, notes = sweeps.going_on(tmp_path, BPX, {key: radii})
        assert sweeps.prepare(tmp_path, base, points, False) == points
        assert len(notes) == 1
        for point, radius in zip(points, radii, strict=True):
            stored = pc.Case.load(tmp_path / point.name / "case.toml")
            assert physics(stored) == OLD_PHYSICS
            assert stored["geometry.mesh_size"] == pytest.approx(radius / 8)


def test_a_paused_fit_goes_on_from_the_case_that_it_started_with(tmp_path):
    shutil.copytree(STORED / "format-1-fit", tmp_path, dirs_exist_ok=True)
    stored, old = json.loads((tmp_path / "fit.json").read_text()), BPX.with_values({"case_version": 1})
    (varied,) = stored["parameters"]
    (tmp_path / "fitted.toml").write_text(tomli_w.dumps(as_version_1(BPX.with_values({varied: 1.5}))))
    assert resuming.case_of_fit(BPX, tmp_path).case == old
    (tmp_path / "fit.json").write_text(json.dumps(stored | {"case": tomllib.loads(to_toml(old))}))
    assert resuming.case_of_fit(BPX, tmp_path).case == old
