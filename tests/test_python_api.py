from datetime import UTC, datetime

import pytest

from netmgr.api import InputError, Network
from tests.support.cli import netmgr

HEADER = "router,prefix,type,next_hop,interface\n"
ROUTES = """\
a,192.0.2.1/32,local,,e0
b,192.0.2.2/32,local,,e0
a,10.0.0.0/8,remote,192.0.2.2,e0
"""


def test_it_gives_what_the_commands_give(tmp_path):
    config, routes = tmp_path / "netmgr.yaml", tmp_path / "routes.csv"
    config.touch()
    with Network(config) as network:
        routes.write_text(HEADER + ROUTES)
        network.import_files([routes])
        before = datetime.now(UTC)
        routes.write_text(HEADER + ROUTES + "b,10.1.0.0/16,remote,192.0.2.1,e0\n")
        assert [r["changed"] for r in network.import_files([routes])["routers"]] == [False, True]

        assert network.check() == netmgr("check", "--json", config=config).json
        assert network.path("a", "10.1.2.3")["outcome"] == "loop"
        assert network.path("a", "10.1.2.3", at=before)["outcome"] == "dropped"
        assert network.routes("b", at=before)["total"] == 1
        assert [change["prefix"] for change in network.diff(before)["routes"]] == ["10.1.0.0/16"]
        assert network.alerts()["watched"] is False
        with pytest.raises(InputError, match="lists no routers"):
            network.poll()
