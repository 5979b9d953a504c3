"""Pages of a large table, and the overview of ten times as many routers."""

import tempfile
import time
from contextlib import closing, contextmanager

import numpy as np
from playwright.sync_api import expect

from benchmarks.bench_forwarding import open_manager
from benchmarks.measure import Row, median_seconds
from benchmarks.networks import routed_network
from netmgr.model.snapshot import Reading
from netmgr.service.importing import import_texts
from tests.support.browser import chromium, visit
from tests.support.web import client_of, served, site_of

PAGE = 50


@contextmanager
def empty_manager():
    with tempfile.TemporaryDirectory() as folder, closing(open_manager(folder)) as manager:
        yield manager


def seconds_for_a_page(routes):
    lines = ["router,prefix,type,next_hop,interface", "edge,10.0.0.0/24,connected,,eth0"]
    for number in range(11 << 16, (11 << 16) + routes):
        lines.append(f"edge,{'.'.join(map(str, number.to_bytes(3)))}.0/24,remote,10.0.0.2,eth0")
    with empty_manager() as manager:
        import_texts(manager, {"routes.csv": "\n".join(lines)})
        client = client_of(site_of(manager))
        offsets = iter(np.linspace(0, routes - PAGE, 200, dtype=int))

        def page():
            url = f"/api/v1/routes?router=edge&limit={PAGE}&offset={next(offsets)}"
            assert len(client.get(url).json["routes"]) == PAGE

        return median_seconds(page, 200)


def overview_figures(browser, routers):
    with empty_manager() as manager:
        for state in routed_network(routers, 4 * routers).routers.values():
            facts = {"name": state.name, "interfaces": state.interfaces, "routes": state.routes}
            manager.store.record([Reading(at=time.time(), **facts)])
        client = client_of(site_of(manager))
        urls = ["/api/v1/overview", "/api/v1/map", "/api/v1/timeline", "/api/v1/session"]
        yield median_seconds(lambda: [client.get(url) for url in urls], 21)
        with served(manager) as origin:

            def first_visit():
                with visit(browser, origin) as page:
                    page.goto("/")
                    page.wait_for_selector("[data-node]")
                    expect(page.locator("[data-node]")).to_have_count(routers)

            yield median_seconds(first_visit, 3)


def run():
    small, large = map(seconds_for_a_page, (1000, 100_000))
    yield Row(f"A page of {PAGE} routes out of 100,000", large, "out of 1,000", small, 2)
    works = "The service's part of a refresh of the overview", "A first visit, layout included"
    with chromium() as browser:
        tenth, whole = (list(overview_figures(browser, routers)) for routers in (50, 500))
    for work, ours, theirs in zip(works, whole, tenth, strict=True):
        yield Row(f"{work}, 500 routers", ours, "50 routers", theirs, 15)
