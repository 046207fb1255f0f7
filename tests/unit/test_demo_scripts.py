"""What the demos import, and where they put their results."""

import ast

import pytest
from helpers import ROOT
from study import set_aside

import particlecell as pc


@pytest.mark.parametrize("path", sorted((ROOT / "demos").glob("*.py")), ids=lambda path: path.name)
def test_demos_use_the_public_api_alone(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("particlecell")
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "pc":
            assert node.attr in pc.__all__


def test_a_second_demo_keeps_the_first(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "paper").mkdir()
        (tmp_path / "paper" / "note").write_text(text)
        set_aside(tmp_path / "paper")
    assert [(tmp_path / f"paper-{n}" / "note").read_text() for n in (1, 2)] == ["first", "second"]
