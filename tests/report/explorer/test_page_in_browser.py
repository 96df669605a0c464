"""The page in headless Chromium with no network, used as a reader would use it."""

import json
import shlex
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from scipy import signal

import fbt_opt
from tests.report.explorer.pages import noise_gain, response

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(
    CHROMIUM is None, reason="the explorer's page needs chromium on the PATH"
)
MARKUP = "<img src=x onerror=alert(1)><b>&amp;"


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[no_hosts])


@pytest.fixture
def visit(chromium):
    """Open a page offline. By the test's end, it must have asked for and logged nothing."""
    opened, requests, complaints = {}, set(), []

    def open_tab(page, width=1400, height=1000):
        tab = chromium.new_page(
            offline=True,
            viewport={"width": width, "height": height},
            is_mobile=width < 600,
            permissions=["clipboard-read", "clipboard-write"],
        )
        opened[page.as_uri()] = tab
        tab.on("request", lambda request: requests.add(request.url))
        tab.on("pageerror", complaints.append)
        # A request that the page's own policy blocked would show here.
        tab.on("console", lambda message: complaints.append(message.text))
        tab.goto(page.as_uri())
        tab.evaluate("ready")
        return tab

    yield open_tab
    for tab in opened.values():
        tab.close()
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == set(opened)
    assert complaints == []


def trace(tab, plot, name):
    found = tab.evaluate(
        f"byId('{plot}').data.filter(t => t.name === '{name}').map(t => [t.x, t.y])"
    )
    return [np.array(points) for points in found]


def test_narrow_pick_and_save(visit, cli, tmp_path):
    table = fbt_opt.sweep("lagrange", I="0:2", N="1:3", d="0.1:0.9:4", band=0.8, out="grid")
    page = fbt_opt.explore("grid", out=tmp_path / "page.html")
    tab = visit(page)
    tab.fill("#most-order", "2")
    tab.fill("#most-noise_gain", "1.7")

    rows = table[table.stable & (table.order <= 2)].to_dict("records")
    made = [fbt_opt.lagrange(r["I"], r["d"], r["N"], r["multiplier"], band=0.8).sos for r in rows]
    wanted = sorted(
        (row["E"], noise, index)
        for index, row in enumerate(rows)
        if (noise := noise_gain(made[index])) <= 1.7
    )
    assert 3 < len(wanted) < len(rows)
    assert tab.evaluate("byId('count').textContent").startswith(f"{len(wanted)} of 36 ")
    front = [(x, y) for y, x, _ in wanted if not any(b < y and a <= x for b, a, _ in wanted)]
    np.testing.assert_allclose(trace(tab, "scatter", "Pareto front")[0].T, sorted(front), 1e-4)

    # The list is sorted by error. Its second row is picked and saved with the keyboard alone.
    tab.press("#list tbody tr:nth-child(2) button", "Enter")
    with tab.expect_download() as download:
        tab.press("#save-A", "Enter")
    download.value.save_as(saved := tmp_path / "picked.json")
    sos = made[wanted[1][2]]
    np.testing.assert_array_equal(fbt_opt.load(saved).sos, sos)
    ramp = np.arange(50.0)
    np.testing.assert_allclose(fbt_opt.apply(saved, ramp), signal.sosfilt(sos, ramp), atol=1e-12)
    assert cli("export", saved).status == 0

    x, gain = trace(tab, "magnitude", "A")[0]
    np.testing.assert_allclose(gain, abs(response(sos, np.pi * x)), 1e-9, 1e-12)
    x, error = trace(tab, "error", "A")[0]
    np.testing.assert_allclose(error, abs(abs(response(sos, np.pi * x)) - np.pi * x), atol=1e-11)
    assert x[-1] == pytest.approx(0.8)
    x, phase = trace(tab, "phase", "A")[0]
    np.testing.assert_allclose(phase, np.degrees(np.unwrap(np.angle(response(sos, np.pi * x)))))
    x, step = trace(tab, "step", "A")[0]
    np.testing.assert_allclose(step, signal.sosfilt(sos, np.ones(len(x))), atol=1e-12)
    b, a = signal.sos2tf(sos)
    for (re, im), side in zip(trace(tab, "poles", "A"), (b / b[0], a), strict=True):
        np.testing.assert_allclose(np.poly(re + 1j * im), side[: len(re) + 1], atol=1e-12)
    x, gain = trace(tab, "magnitude", "Pei and Hsu")[0]
    paper = fbt_opt.evaluate("paper").sos
    np.testing.assert_allclose(gain, abs(response(paper, np.pi * x)), 1e-9, 1e-12)

    def copied(button):
        tab.press(button, "Enter")
        return tab.evaluate("navigator.clipboard.readText()")

    assert json.loads(copied("#copy-sos-A")) == sos.tolist()
    done = cli("", *shlex.split(copied("#copy-command-A"))[1:], "--json")
    assert json.loads(done.out)["sos"] == sos.tolist()

    # A pointer picks the quietest design of the front as B.
    spot = tab.evaluate("""
        byId('slot-1').click(); byId('scatter').scrollIntoView();
        [...document.querySelectorAll('#scatter .trace')]
            .find((g) => g.__data__[0].trace.name === 'Pareto front')
            .querySelector('.point').getBoundingClientRect().toJSON()""")
    tab.mouse.click(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
    quietest = made[min(wanted, key=lambda entry: entry[1])[2]]
    x, gain = trace(tab, "magnitude", "B")[0]
    np.testing.assert_allclose(gain, abs(response(quietest, np.pi * x)), 1e-9, 1e-12)


def test_a_search_in_hertz_on_a_phone_with_markup_in_its_text(visit, tmp_path):
    folder = tmp_path / MARKUP
    found = fbt_opt.optimize(power=0.5, fs=1000, band=(5, 300), max_order=2, trials=0, out=folder)
    best = json.loads((folder / "best.json").read_text())
    best |= {"family": MARKUP, "notes": [f"</script>{MARKUP}"]}
    (folder / "best.json").write_text(json.dumps(best))
    page = fbt_opt.explore(folder, out=tmp_path / "page.html")
    tab = visit(page, width=360, height=740)

    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.evaluate("document.querySelectorAll('img, b').length") == 0
    texts = "['h1', '.note', '.legendtext'].map((s) => document.querySelector(s).textContent)"
    assert tab.evaluate(texts) == [MARKUP, f"</script>{MARKUP}", MARKUP]
    hertz, error = trace(tab, "error", "A")[0]
    gain = abs(response(found.best.sos, 2 * np.pi * hertz / 1000))
    np.testing.assert_allclose(error, abs(gain / np.sqrt(2 * np.pi * hertz) - 1), atol=1e-10)
    assert hertz[[0, -1]] == pytest.approx([5, 300])


def test_no_digit_past_a_score_s_accuracy_is_shown(visit, tmp_path):
    fbt_opt.optimize(family="rational", band=0.1, max_order=3, trials=0, out=tmp_path / "found")
    tab = visit(fbt_opt.explore(tmp_path / "found", out=tmp_path / "page.html"))
    cells = tab.evaluate("[...document.querySelectorAll('#scores td')].map((td) => td.textContent)")
    assert {"< 1e-12", "< 1e-14"} <= set(cells)
    assert max(map(len, cells)) <= len("0.00339065")
    assert tab.evaluate("byId('least-E').placeholder") == "≥ 0"


def test_any_swept_limit_is_plotted_and_listed(visit, tmp_path):
    limits = {"max_delay": [0.45, 1], "max_pole_radius": [0.1, 0.9]}
    fbt_opt.sweep("rational", order=1, band=0.5, **limits, out=tmp_path / "grid")
    tab = visit(fbt_opt.explore(tmp_path / "grid", out=tmp_path / "page.html"))
    assert tab.input_value("#x") == "max_delay"
    assert all(name in tab.inner_text("#list thead") for name in limits)
