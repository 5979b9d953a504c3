"""The forwarding tables of a real backbone, through the commands."""

import pytest

from tests.support import needs
from tests.support.cli import netmgr


@pytest.mark.parametrize(
    ("added", "removed", "looping"),
    [
        ("", None, None),
        ("bbra,10.62.40.0/22,remote,172.20.4.193,Vlan2", None, "10.62.40.0/22"),
        ("", "boza,10.62.0.0/20,", "10.62.0.0/20"),
    ],
)
def test_exactly_the_known_addresses_loop(tmp_path, added, removed, looping):
    rows = needs.data("stanford-backbone.csv").read_text().splitlines()
    rows = [row for row in rows if not (removed and row.startswith(removed))]
    (tmp_path / "routes.csv").write_text("\n".join([*rows, added]))
    assert netmgr("import", "routes.csv", cwd=tmp_path).status == 0

    ran = netmgr("check", "--json", cwd=tmp_path)

    faults = [
        (finding["kind"], finding["routers"], finding["prefixes"])
        for finding in ran.json["findings"]
        if finding["severity"] != "info"
    ]
    assert faults == ([("loop", ["bbra", "boza"], [looping])] if looping else [])
    assert (ran.status, ran.json["verdict"]) == ((1, "faults") if looping else (0, "ok"))
    assert ran.json["unchecked"] == []
