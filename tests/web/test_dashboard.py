"""`netmgr demo` in a browser, as its operator would use it."""

import re
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.support.browser import visit
from tests.support.cli import COMMAND, environment

PAGES = ["/", "/path?source=u&destination=z", "/routers", "/router?name=u&tab=interfaces"]
PAGES += ["/alerts", "/changes", "/history", "/what-if?each=link", "/optimize", "/explain"]


@contextmanager
def running_demo():
    argv = [*COMMAND, "demo", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(argv, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            link = next(line.split()[-1] for line in process.stdout if "As operator" in line)
            yield process, link.partition("/login")[0], link
        finally:
            process.terminate()
            assert process.wait() == 0


@pytest.fixture(scope="module")
def demo():
    with running_demo() as (_, origin, link):
        yield origin, link


@pytest.fixture
def page(browser, demo):
    with visit(browser, demo[0]) as page:
        page.goto(demo[1])
        expect(heading(page)).to_have_text("The network forwards as it should")
        page.evaluate("window.neverReloaded = true")
        yield page


def heading(page):
    return page.get_by_role("heading", level=1)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def places(page):
    return page.eval_on_selector_all(
        ".map .router[transform]", "x => x.map(e => e.getAttribute('transform'))"
    )


def test_a_planted_loop_appears_is_traced_acknowledged_and_kept_in_history(page):
    before = places(page)
    page.get_by_label("Find a router").fill("half typed")
    press(page, "Plant a loop")
    arrows = page.locator(".map .arrow.loop[data-from]")
    expect(arrows).to_have_count(2)
    assert {arrow.get_attribute("data-from") for arrow in arrows.all()} == {"x", "y"}
    expect(heading(page)).to_have_text("1 fault: loop at x, y")
    expect(page.get_by_label("Find a router")).to_have_value("half typed")
    assert places(page) == before

    follow(page, "loop at x, y")
    page.get_by_label("Comment").fill("on it")
    press(page, "Acknowledge")
    expect(page.locator("#body")).to_contain_text("on it")
    press(page, "Silence")
    follow(page, "Silences")
    press(page, "End now")
    expect(page.locator("#body")).to_contain_text("None is in force")

    follow(page, "Path")
    press(page, "Router u")
    expect(page.get_by_label("Source")).to_have_value("u")
    press(page, "Router z")
    press(page, "Run traceroute")
    expect(page.locator("tr.marked")).to_have_text(re.compile(r"^3.*first differencezxx "))
    expect(page.locator(".arrow.measured[data-from]")).to_have_count(3)

    follow(page, "Overview")
    press(page, "Repair")
    expect(arrows).to_have_count(0)
    follow(page, "Routers")
    page.get_by_role("link", name="y", exact=True).click()
    page.get_by_label("Longest match").fill("z")
    press(page, "Look up")
    expect(page.locator("tbody tr")).to_have_text([re.compile("via z .*ospf")])
    press(page, "Before the last change")
    expect(page.locator("tbody tr")).to_have_text([re.compile("via x .*static")])
    follow(page, "What changed since")
    expect(page.locator("#body tbody tr")).to_have_text([re.compile("^y.*via x .*via z ")])
    assert page.evaluate("window.neverReloaded")


def test_a_cost_is_changed_and_rolled_back(page):
    press(page, "Link x to y")
    expect(page.get_by_label("From", exact=True)).to_have_value("x")
    page.get_by_label("New cost").fill("10")
    press(page, "Plan")
    expect(page.locator("#side")).to_contain_text("These 2 steps cannot")
    expect(page.locator("#body")).to_contain_text("u → x → y → z")
    press(page, "Apply")
    expect(page.locator("#head")).to_contain_text("applied")
    costs = page.locator(".link.chosen .cost")
    expect(costs).to_have_text(["10", "10"])
    press(page, "Roll back")
    press(page, "Apply")
    expect(page.locator("#head")).to_have_text(re.compile("rollback of 1.*applied"))
    expect(costs).to_have_text(["1", "1"])
    assert page.evaluate("window.neverReloaded")


def test_a_cut_link_is_crossed_out(page):
    press(page, "Cut a link")
    expect(page.get_by_role("button", name="Link u to x").locator(".cross")).to_have_count(1)
    press(page, "Repair")
    expect(page.locator(".cross")).to_have_count(0)


def test_the_map_remembers_a_drag_and_obeys_the_keyboard(page):
    before = places(page)
    page.get_by_role("button", name="Router w").locator(".disc").hover(force=True)
    page.mouse.down()
    page.mouse.move(420, 400, steps=3)
    page.mouse.up()
    page.reload()
    expect(page.locator(".map .router[transform]")).to_have_count(6)
    assert [old != new for old, new in zip(before, places(page), strict=True)].count(True) == 1
    press(page, "Reset")
    assert places(page) == before

    page.get_by_role("group", name="Map").press("+")
    expect(page.locator(".map .router[transform]").first).not_to_have_attribute(
        "transform", before[0]
    )
    page.get_by_role("button", name="Router w").press("Enter")
    expect(heading(page)).to_have_text("w")


def test_planning_on_the_map(page):
    follow(page, "What if")
    expect(heading(page)).to_have_text("What if")
    press(page, "Link x to y")
    expect(page.locator("#side")).to_contain_text("Pairs that change path16")

    follow(page, "Optimize")
    expect(heading(page)).to_have_text("Better costs")
    page.get_by_text("Demands and capacity").click()
    demands = "source;target;rate\r\nu;z;900\r\n".encode("utf-16")
    page.get_by_label("Or a file").set_input_files(
        {"name": "d.csv", "mimeType": "text/csv", "buffer": demands}
    )
    expect(page.locator("summary")).to_contain_text("yours")
    page.get_by_label("Seconds").fill("2")
    press(page, "Search")
    expect(page.locator("#side")).to_contain_text("today90%With these costs45%")
    press(page, "Plan the change")
    expect(page.get_by_role("button", name="Apply")).to_be_visible()

    follow(page, "Explain")
    press(page, "Next")
    expect(page.locator("tbody tr").last).to_have_text("1x12, u4, x2, x∞")
    change = quote('["x","y",60]')
    page.goto(f"/explain?by=dv&topology=count-to-infinity&poison=off&change={change}&step=1")
    expect(page.locator("#side")).to_contain_text("min(60 + 0 via x, 1 + 5 via z) = 6")
    expect(page.locator(".arrow.loop[data-from]")).to_have_count(2)


def test_every_page_fits_a_phone_and_a_stranger_cannot_change_anything(browser, demo):
    with visit(browser, demo[0], viewport={"width": 360, "height": 700}) as page:
        for url in PAGES:
            page.goto(url)
            expect(heading(page)).not_to_have_text("This cannot be shown")
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, url
        page.goto("/changes?from=x&to=y&cost=10")
        expect(page.get_by_role("button", name="Plan")).to_be_disabled()


def test_ages_do_not_depend_on_the_browsers_clock(browser, demo):
    with visit(browser, demo[0]) as page:
        page.clock.set_system_time(time.time() + 86_400)
        page.goto("/")
        expect(page.locator(".verdict")).to_contain_text(re.compile(r"oldest read \d+ s ago"))


def test_it_says_when_the_service_is_gone(browser):
    with running_demo() as (process, origin, _), visit(browser, origin, tolerated=["ERR_"]) as page:
        page.goto("/")
        expect(heading(page)).to_contain_text("as it should")
        process.terminate()
        process.wait()
        expect(page.get_by_role("alert")).to_contain_text("The service does not answer")
