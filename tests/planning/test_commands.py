from tests.support.cli import netmgr


def test_what_if_takes_several_changes_and_needs_no_database(tmp_path):
    failures = "--fail-link", "y", "z", "--fail-link", "w", "z"
    costs = "--link", "u", "x", "--cost", 9
    ran = netmgr("what-if", "--topology", "textbook", *failures, *costs, cwd=tmp_path)
    assert ran.status == 0
    assert "If link y-z fails, link w-z fails, link u-x costs 9, in textbook" in ran.out
    assert "Cut off: 10." in ran.out
    assert list(tmp_path.iterdir()) == []


def test_explain_dv_with_poisoned_reverse(tmp_path):
    change = "--link", "x", "y", "--cost", 60, "--poisoned-reverse"
    ran = netmgr("explain", "dv", "--topology", "count-to-infinity", *change, cwd=tmp_path)
    assert "Toward x, 3 changes: y 60, z 50, y 51" in ran.out


def test_routers_with_no_costs_cannot_be_planned_for(tmp_path):
    (tmp_path / "r.csv").write_text(
        "router,prefix,type,next_hop,interface\na,10.0.0.1/32,local,,\n"
    )
    netmgr("import", "r.csv", cwd=tmp_path)
    ran = netmgr("what-if", "--each-link", cwd=tmp_path)
    assert ran.status == 3
    assert "--topology" in ran.err


def test_optimize_does_not_overwrite_its_input(tmp_path):
    (tmp_path / "d.csv").write_text("source,target,rate\nu,z,1\n")
    files = "--demands", "d.csv", "--output", "./d.csv"
    assert netmgr("optimize", "--topology", "textbook", *files, cwd=tmp_path).status == 2
    assert (tmp_path / "d.csv").read_text().startswith("source")
