from break_terms import BREAKS, ROOT

WITH_NO_TERMS = {
    "__init__",
    "curves",
    "declarations",
    "forms",
    "model",
    "parameters",
    "piecewise",
    "surface_potentials",
}


def test_each_break_still_fits_one_place_in_its_module():
    sources = {path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "particlecell" / "physics").glob("*.py")}
    assert [term for term in BREAKS if sources[term.module].count(term.right) != 1] == []
    assert set(sources) - {term.module for term in BREAKS} == WITH_NO_TERMS
