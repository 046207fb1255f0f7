"""The schema with which editors check a case."""

import json
import re
import tomllib

import pytest
from helpers import ROOT
from jsonschema import Draft7Validator

import particlecell as pc
from particlecell.case.keys import known_keys
from particlecell.cli import main
from particlecell.cli.json_schema import case_schema

SCHEMA = case_schema()


def keys_of(name, section):
    for key, described in section.get("properties", {}).items():
        if key in ("sei", "plating"):
            yield from keys_of(f"{name}.{key}", described)
        else:
            yield f"{name}.{key}", described


KEYS = {key: one for name, section in SCHEMA["properties"].items() for key, one in keys_of(name, section)}


def faults(text):
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(tomllib.loads(text))]


def test_the_command_prints_a_valid_schema_that_needs_no_other_file(capsys):
    assert main(["schema"]) == 0
    text = capsys.readouterr().out
    Draft7Validator.check_schema(json.loads(text))
    assert json.loads(text) == SCHEMA
    assert "$ref" not in text


def test_it_has_every_key_with_a_type():
    assert [key for key in KEYS if not key.endswith(".materials")] == known_keys()
    assert [key for key, described in KEYS.items() if not described.keys() & {"type", "anyOf"}] == []


def test_every_key_is_described_and_a_curve_names_its_variables():
    assert [key for key, described in KEYS.items() if not described.get("description")] == []
    assert "in m²/s. Give a number, an expression of x" in KEYS["positive.diffusivity"]["description"]


def test_each_electrode_has_its_own_defaults():
    assert [KEYS[f"{side}.maximum_concentration"]["default"] for side in ("negative", "positive")] == [28700, 37500]


def test_it_accepts_the_stored_cases_and_the_docs_examples():
    stored = [path.read_text() for path in (ROOT / "tests" / "stored").rglob("*.toml")]
    pages = [path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))]
    examples = [text for page in pages for text in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    assert stored
    assert examples
    assert {text: found for text in (*stored, *examples) if (found := faults(text))} == {}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "case_version = 1",
        "[negative]\ndensity = 2000",
        "separator.porosity = 0.4",
        "[positive]\nswelling = { x = [0, 1], y = [0, 0.1] }\ndiffusivity = '1e-13 * (2 - x)'\nrate_constant = 3",
        "[positive]\nlabels = { pore = 0, active = [1, 2] }\ncrop = { z = [0, 9] }\nvoxel_size = 1e-6",
        "[negative]\nvoxel_size = [1e-6, 1e-6, 2e-6]",
        "[geometry.regions]\nelectrolyte = 1\nactive = ['EB1', 2]\nbinder = 'glue'",
        "[protocol]\nsteps = 'Rest for 1 minute'",
        "[protocol]\nsteps = ['Rest for 1 minute', ['Discharge at 1C for 1 minute', 'Rest for 1 minute']]",
        "[protocol]\nsteps = ['Run drive.csv']\nprofiles = { 'drive.csv' = { time = [0, 9], current = [1, 2] } }",
        "[solver]\npetsc = { mechanics_ksp_monitor = true, ksp_rtol = 1e-8, pc_type = 'lu' }",
    ],
)
def test_it_accepts_what_a_case_does(tmp_path, text):
    (tmp_path / "cell.toml").write_text(text)
    pc.Case.load(tmp_path / "cell.toml")
    assert faults(text) == []


def test_it_accepts_a_saved_case_with_an_extension(tmp_path):
    pc.Case().with_extension(pc.Extension("film", parameters={"rate": 1.0})).save(tmp_path / "cell.toml")
    assert faults((tmp_path / "cell.toml").read_text()) == []


@pytest.mark.parametrize(
    "text",
    [
        "[geometry]\nporosty = 0.3",
        "[geometri]\nporosity = 0.3",
        "bxp = 'cell.json'",
        "[physics]\nthermal = 'false'",
        "[geometry]\nparticle_radius = '6 um'",
        "[geometry]\nparticle_radius = 6",
        "[geometry]\nporosity = 30",
        "[geometry]\nkind = 'scan'",
        "[geometry.regions]\nliquid = [1]",
        "[cell]\nlayers = 1.5",
        "[positive]\ndiffusivity = true",
        "[positive]\nswelling = { x = [0, 1] }",
        "[positive]\nlabels = { pore = 0, active = 'NMC' }",
        "[positive]\nimage = 3",
        "[protocol]\nsteps = [1]",
    ],
)
def test_it_refuses_what_a_case_does(tmp_path, text):
    (tmp_path / "cell.toml").write_text(text)
    with pytest.raises(pc.InputError):
        pc.Case.load(tmp_path / "cell.toml")
    assert faults(text)
