"""The tutorials open as notebooks, and their stored pages are those of today's scripts."""

import ast
import re

import nbformat
import pytest
from manual import notebooks, tutorials

each_tutorial = pytest.mark.parametrize("name", tutorials.SCRIPTS)


@each_tutorial
def test_a_download_is_a_notebook_with_all_of_the_scripts_code(name, downloads):
    script = tutorials.SCRIPTS[name]
    notebook = nbformat.read(downloads / f"{script.stem}.ipynb", as_version=4)
    nbformat.validate(notebook)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert ast.dump(ast.parse(code)) == ast.dump(ast.parse((downloads / script.name).read_bytes()))
    assert not re.search(r"__file__|argv", code)
    assert notebook.cells[0].source.startswith("# ")
    assert "## What to try next" in notebook.cells[-1].source


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downloads")
    tutorials.write_downloads(folder)
    return folder


@each_tutorial
def test_a_page_matches_its_script(name):
    text = (tutorials.PAGES / f"{name}.md").read_text(encoding="utf-8")
    assert text == tutorials.page(name, tutorials.stored(name)), "run `make tutorial-pages`"
    assert "![]" not in text, "a cell that saves a picture needs a title"
    assert f'href="{tutorials.SCRIPTS[name].stem}.ipynb"' in tutorials.with_downloads(name, text)


@each_tutorial
def test_the_stored_pictures_are_those_that_the_code_saves_and_are_small(name):
    saved = set(re.findall(r'\bfolder / "([\w-]+\.png)"', tutorials.SCRIPTS[name].read_text(encoding="utf-8")))
    sizes = {path.name: path.stat().st_size for path in (tutorials.PAGES / name).iterdir()}
    assert saved == set(sizes) == {picture for output in tutorials.stored(name) for picture in output.pictures}
    assert max(sizes.values()) < 110_000


def test_changed_code_needs_a_new_run_and_changed_prose_does_not(tmp_path, monkeypatch):
    text, script = tutorials.SCRIPTS["scan"].read_text(encoding="utf-8"), tmp_path / "scan.py"
    outputs = tutorials.stored("scan")
    monkeypatch.setitem(tutorials.SCRIPTS, "scan", script)
    script.write_text(text.replace("A tomogram", "An image"), encoding="utf-8")
    assert tutorials.stored("scan") == outputs
    script.write_text(text.replace("until 3.3 V", "until 3.4 V"), encoding="utf-8")
    with pytest.raises(tutorials.StalePageError, match="ONLY=scan"):
        tutorials.stored("scan")


def test_the_example_of_own_physics_is_under_100_lines_of_code():
    cells = notebooks.read(tutorials.SCRIPTS["own-physics"]).cells
    assert len([line for cell in cells if cell.cell_type == "code" for line in cell.source.splitlines() if line]) <= 100
