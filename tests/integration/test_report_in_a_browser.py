"""Reports as a reader uses them. Every page is also checked for requests and for errors in the console."""

import json
import shutil

import numpy as np
import pytest
from browsing import chromium, number, opened, point_at, reading, settle, slide
from helpers import TIME, VOLTAGE
from made_up_runs import SALT, STORED, salt, with_box
from matplotlib.tri import LinearTriInterpolator, Triangulation

import particlecell as pc
from particlecell.output.report import page_fields
from particlecell.output.store import folder as files
from particlecell.output.store import losses
from particlecell.studies.reports import write_report

pytestmark = pytest.mark.slow

MARKUP = '</script><b>bold</b><a href="#x">link</a> &amp; %{y} $x$ <!--'
NAMES = ['<b>bold & <a href="#x">link', "<img src=x> %{y} &lt; <!--"]  # a folder's name holds no slash


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def report_of(*folders):
    write_report(folders, page := folders[0].parent / "page.html")
    return page


def chart(page, title):
    return page.locator("figure").filter(has=page.get_by_text(title, exact=True)).first


def hover_text(page, figure, share):
    point_at(page, figure.locator(".nsewdrag"), share)
    figure.locator(".hoverlayer text").first.wait_for()
    return " | ".join(figure.locator(".hoverlayer text").all_text_contents())


def cursor_share(figure):
    cursor, area = (figure.locator(part).bounding_box() for part in (".cursor", ".nsewdrag"))
    return (cursor["x"] + cursor["width"] / 2 - area["x"]) / area["width"]


def stored_value(folder, time, field, region, place):
    mesh = pc.read_fields(folder, time)
    cells = mesh.cells[0].data[mesh.cell_data["Region"][0] == region, :3]
    return float(
        LinearTriInterpolator(Triangulation(*1e6 * mesh.points[:, :2].T, cells), mesh.point_data[field])(*place)
    )


def test_the_slider_moves_the_cursors_the_losses_and_the_fields_together(browser, small_run):
    result, folder = small_run
    with opened(browser, folder / files.REPORT) as page:
        lithium, liquid = page.locator(".view").nth(0), page.locator(".view").nth(1)
        for share, row in ((0.5, 2), (1.0, 4)):
            slide(page, share)
            time = result[TIME][row]
            assert f"t = {time:.1f} s" in (said := page.locator(".clock output").inner_text())
            assert f"{result[VOLTAGE][row]:.4f} V" in said
            for title in ("Voltage [V]", "Losses by cause [mV]", "Mean temperature [K]", "Separator: porosity"):
                assert cursor_share(chart(page, title)) == pytest.approx(share, abs=0.01)
            *causes, total = map(number, page.locator(".losses td").all_inner_texts())
            assert causes[0] == pytest.approx(1e3 * result[losses.KINETICS.negative][row], abs=0.006)
            assert total == pytest.approx(1e3 * (result[losses.OPEN_CIRCUIT.cell] - result[VOLTAGE])[row], abs=0.006)
            assert sum(causes) == pytest.approx(total, abs=0.05)

            assert page.locator(".stored output").inner_text() == f"Fields stored at t = {time:.1f} s"
            value, region, place = reading(page, lithium, 0.27, 0.4)
            assert region == "negative"
            assert number(value) == pytest.approx(stored_value(folder, time, "Stoichiometry", 2, place), abs=1e-4)
            assert reading(page, liquid, 0.27, 0.4)[:2] == ("no value", "negative")
            value, region, place = reading(page, liquid, 0.61, 0.07)
            assert (region, value.split()[1]) == ("electrolyte", "mol/m³")
            assert number(value) == pytest.approx(stored_value(folder, time, SALT, 1, place), abs=0.2)

        assert f"{result[VOLTAGE][2]:.6g}" in hover_text(page, chart(page, "Voltage [V]"), 0.5)
        kinetics = f"Kinetics, positive: {-1e3 * result[losses.KINETICS.positive][1]:.2f}"
        assert kinetics in hover_text(page, chart(page, "Losses by cause [mV]"), 0.25)
        page.mouse.down()
        page.mouse.up()
        page.get_by_text("t = 60 s", exact=True).wait_for()
        page.get_by_label("Time", exact=True).press("ArrowLeft")
        page.get_by_text("Fields stored at t = 0 s").wait_for()
        point_at(page, liquid, 0.5)
        assert liquid.locator(".bar").inner_text().split() == ["1000", "1000", "mol/m³"]  # and not its round-off
        page.get_by_role("button", name="Play").click()
        page.get_by_text("Fields stored at t = 240.0 s").wait_for()


def test_every_field_can_be_chosen_and_its_scale_can_be_fixed(browser, small_run):
    with opened(browser, small_run[1] / files.REPORT, width=420) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        view, pictures = page.locator(".view").first, set()
        view.scroll_into_view_if_needed()
        for label in (labels := view.locator("option").all_inner_texts()):
            view.get_by_label("Field").select_option(label=label)
            settle(page)
            pictures.add(view.locator("canvas").evaluate("(canvas) => canvas.toDataURL()"))
            assert "NaN" not in view.locator(".bars").inner_text()
        assert {"Solid potential", "Temperature", "Displacement", "Cauchy stress, xy"} < set(labels)
        assert len(pictures) >= len(labels) - 1  # the two pressures differ by a constant
        view.get_by_label("Field").select_option(label="Temperature")
        page.get_by_label("One colour scale for the whole run").check()
        settle(page)
        first = small_run[0]["Volume-averaged cell temperature [K]"][0]
        assert number(view.locator(".bar").inner_text()) == pytest.approx(first, abs=0.01)


def test_a_3d_cell_is_cut_through_its_elements_and_turns(browser, tmp_path):
    """One element spans each slab, so a cut that only hid elements or their faces would show other places."""
    with opened(browser, report_of(with_box(tmp_path / "box", 1, ranks=(1, 2)))) as page:
        view = page.locator(".view").nth(1)
        for cut, level in ((40, 6.0), (70, 3.0), (130, -3.0)):  # the meshed quarter is mirrored
            view.locator(".cut").fill(str(cut))
            value, region, place = reading(page, view, 0.5 + level / 120, 0.5 + level / 80)
            assert (region, place[1]) == ("electrolyte", pytest.approx(level, abs=0.011))
            assert number(value) == pytest.approx(salt(place), abs=0.2)
        view.get_by_label("Field").select_option(label="Velocity")
        value, _, place = reading(page, view, 0.47, 0.46)
        assert value.endswith("nm/s")
        assert number(value) == pytest.approx(4 * (1 - abs(place[2] - 15) / 5), abs=0.01)
        assert number(value) > 1

        view.get_by_label("Field").select_option(label="Electrolyte concentration")
        slide(page, 0)
        assert number(reading(page, view, 0.47, 0.46)[0]) == 1000
        view.get_by_role("checkbox", name="electrolyte").uncheck()
        assert (reading(page, view, 0.47, 0.46) or "  ")[1] != "electrolyte"
        view.locator(".cut").fill("0")
        point_at(page, view.locator("canvas"), 0.5)
        for pixels, end, height in ((150, "negative", 0), (-470, "positive", 30)):
            box = view.locator("canvas").bounding_box()
            page.mouse.down()
            page.mouse.move(box["x"] + box["width"] / 2 + pixels, box["y"] + box["height"] / 2, steps=3)
            page.mouse.up()
            _, region, place = reading(page, view, 0.5, 0.62)
            assert (region, place[2]) == (end, height)


def test_a_large_run_is_thinned_and_says_so(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(page_fields, "MOST_ELEMENTS", 1500)
    monkeypatch.setattr(page_fields, "ROOM", 1000)
    with opened(browser, report_of(with_box(tmp_path / "box", 8, ranks=(2, 2, 2)))) as page:
        said = page.get_by_text("This view is thinned").inner_text()
        assert "2 of the 3 stored times" in said
        assert "9,216 elements" in said
        value, region, place = reading(page, page.locator(".view").nth(1), 0.5)
        assert (region, abs(place[1])) == ("electrolyte", 0)
        assert number(value) == pytest.approx(salt(place), abs=0.05 * (salt([10, 10, 30]) - 1000))


def test_users_text_stays_text(browser, tmp_path):
    def with_a_field(snapshot):
        snapshot.fields[f"{MARKUP} [<i>]"] = snapshot.fields[SALT]
        return snapshot

    folders = [with_box(tmp_path / name, 1, changed=with_a_field) for name in NAMES]
    for folder in folders:
        series, summary = dict(files.read(folder)), json.loads((folder / files.SUMMARY).read_text())
        files.write_columns(folder / files.TIMESERIES, series | {MARKUP: series[TIME]})
        summary |= {"warnings": [MARKUP], "assumptions": [MARKUP], "extensions": {MARKUP: MARKUP}}
        (folder / files.SUMMARY).write_text(json.dumps(summary))
    with opened(browser, report_of(*folders)) as page:
        top = page.locator(".ending").all_inner_texts()
        assert sum(MARKUP in text for text in top) == 5
        assert page.locator(".assumed").bounding_box()["y"] < page.locator(".clock").bounding_box()["y"]
        said = hover_text(page, chart(page, MARKUP), 0.5)
        assert all(name in said for name in NAMES), said
        assert not page.locator(".hoverlayer [style*='bold']").count()
        view = page.locator(".view").nth(1)
        view.get_by_label("Field").select_option(label=MARKUP)
        assert reading(page, view, 0.5)[0].endswith(" <i>")
        assert not page.locator("body a, body img").count()
        assert page.locator("body script").count() == 2


def test_rows_of_an_earlier_release_get_no_losses(browser, small_run, tmp_path):
    with opened(browser, report_of(shutil.copytree(STORED / "format-1", tmp_path / "old"))) as page:
        assert page.get_by_text("These results hold no losses").is_visible()
        assert chart(page, "Voltage [V]").locator(".js-line").count() == 1
        assert reading(page, page.locator(".view").first, 0.3)[1] == "negative"

    folder, series = shutil.copytree(small_run[1], tmp_path / "resumed"), dict(small_run[0])
    series |= {name: np.where(series[TIME] > 100, series[name], np.nan) for name in losses.COLUMNS}
    files.write_columns(folder / files.TIMESERIES, series)
    with opened(browser, report_of(folder)) as page:
        assert page.get_by_text("The rows before 120 s hold no losses").is_visible()
        assert all(page.locator(".losses td").all_inner_texts())
        slide(page, 0.25)
        assert not any(page.locator(".losses td").all_inner_texts())


@pytest.mark.parametrize(("stored", "title"), [("fit", "Fitted less measured [mV]"), ("sweep", "Mean voltage [V]")])
def test_fits_and_sweeps_draw_their_charts(browser, tmp_path, stored, title):
    with opened(browser, report_of(shutil.copytree(STORED / f"format-1-{stored}", tmp_path / stored))) as page:
        assert chart(page, title).locator(".point").count()
        assert page.locator(".js-plotly-plot").count() == page.locator("figure").count()
