"""Pages with markup for names, with nothing to show, and with OpenFlow switches."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from urllib.parse import urlencode

from playwright.sync_api import expect

from netmgr.model.changes import LinkRequest
from netmgr.model.snapshot import Part, Reading
from netmgr.service import alerts
from netmgr.service.change_plans import PushOptions, plan_push
from netmgr.service.checking import check
from netmgr.service.push import apply_plan
from netmgr.service.users import add_user
from tests.support.browser import visit
from tests.support.labs import running_lab
from tests.support.waiting import wait_for
from tests.support.watching import wait_until_firing, watching
from tests.support.web import PASSWORD, served

NAME = "<img src=x onerror=alert(1)>\"'&amp;</svg>"
OTHER = "__proto__"
TEXT = "<script>alert(2)</script><u>{{7*7}}</u>"


def log_in(page, manager):
    add_user(manager, "ops", "operator", PASSWORD)
    page.goto("/login?" + urlencode({"next": f"/{TEXT}"}))
    assert page.locator("script, u").count() == 0
    page.goto("/login")
    page.get_by_label("Name").fill("ops")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out ops")).to_be_visible()


def described(manager):
    """Stores the router again, with markup in all that it says of itself."""
    state = manager.snapshot().routers[NAME]
    parts = {part.value: getattr(state, part) for part in Part} | {
        "system": replace(state.system, description=TEXT, location=TEXT),
        "interfaces": tuple(replace(each, description=TEXT) for each in state.interfaces),
    }
    manager.store.record([Reading(name=NAME, at=state.polled_at + 1, **parts)])


def test_markup_shows_as_text_everywhere(browser):
    links = [{"ends": ends} for ends in ([NAME, OTHER], [OTHER, "c"], [NAME, "d"], ["d", OTHER])]
    with running_lab({"links": links}) as lab, watching(lab, poll_interval=3600) as manager:
        options = PushOptions(user=TEXT, comment=TEXT)
        with ThreadPoolExecutor() as thread:  # Playwright has this thread's event loop
            plan = thread.submit(plan_push, manager, [LinkRequest(NAME, "d", 2, 2)], options)
            change = thread.submit(apply_plan, manager, plan.result()).result()
        lab.route(OTHER, "c", NAME)
        (alert,) = wait_until_firing(manager, "loop")
        alerts.acknowledge(manager, alert["id"], TEXT, TEXT)
        alerts.add_silence(manager, duration="1h", router=NAME, by=TEXT, comment=TEXT)
        described(manager)
        with served(manager) as origin, visit(browser, origin, tolerated=["404"]) as page:
            log_in(page, manager)
            for path, values, shown in [
                ("/", {}, NAME),
                ("/path", {"source": NAME, "destination": "c"}, f"{NAME} → {OTHER}"),
                ("/path", {"source": TEXT, "destination": "c"}, f"No router '{TEXT}'"),
                ("/routers", {}, TEXT),
                ("/router", {"name": OTHER}, f"via {NAME}"),
                ("/router", {"name": NAME, "tab": "interfaces"}, TEXT),
                ("/router", {"name": OTHER, "tab": "neighbors"}, NAME),
                ("/router", {"name": OTHER, "tab": "lsdb"}, NAME),
                ("/alerts", {}, TEXT),
                (f"/alerts/{alert['id']}", {}, f"Acknowledged by {TEXT}"),
                ("/changes", {"from": NAME, "to": "d", "cost": 1}, f"{NAME} to d 2 → 1"),
                (f"/changes/{change['id']}", {}, TEXT),
                ("/history", {"from": "1h ago"}, NAME),
                ("/what-if", {"change": json.dumps([NAME, OTHER])}, f"{NAME} → d"),
                ("/explain", {"router": NAME, "step": 3}, f"Forwarding table of {NAME}"),
                ("/explain", {"by": "dv", "router": NAME, "step": 1}, f"Costs to {NAME}"),
            ]:
                page.goto(f"{path}?{urlencode(values)}")
                expect(page.locator("main")).to_contain_text(shown)
                assert page.locator("main :is(img, script, u)").count() == 0, path


def test_with_nothing_stored_each_page_says_what_to_do(browser, manager):
    with served(manager) as origin, visit(browser, origin, tolerated=["424"]) as page:
        for path, shown in [
            ("/", "netmgr discover"),
            ("/path", "click the source"),
            ("/routers", "netmgr discover"),
            ("/router?name=u", "netmgr poll"),
            ("/alerts", "Nothing is watching"),
            ("/changes", "Nothing has been pushed"),
            ("/history", "begins with the first poll"),
            ("/what-if", "netmgr poll"),
            ("/explain", "Choose a network"),
        ]:
            page.goto(path)
            expect(page.locator("main")).to_contain_text(shown)


def test_switches_have_a_map_paths_and_flows(browser):
    with (
        running_lab("sdn") as lab,
        watching(lab) as manager,
        served(manager) as origin,
        visit(browser, origin) as page,
    ):
        wait_for(lambda: check(manager)["verdict"] == "ok", "the flows", interval=0.3)
        page.goto("/path?source=u&destination=z")
        expect(page.locator("#side")).to_contain_text("Observedu → x → y → z")
        expect(page.locator(".link")).to_have_count(10)
        page.goto("/router?name=x&tab=flows")
        expect(page.locator("tbody")).to_contain_text("198.18.0.6")
