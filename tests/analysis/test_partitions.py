import pytest

from netmgr.service.checking import check
from netmgr.service.polling import poll
from tests.support.labs import manager_of, running_lab


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
def test_each_island_of_a_cut_network_is_one_black_hole(protocol):
    chain = {"protocol": protocol, "links": [{"ends": list(ends)} for ends in ("ab", "bc", "cd")]}
    with running_lab(chain) as lab, manager_of(lab) as manager:

        def black_holes():
            lab.settle()
            poll(manager)
            found = [x for x in check(manager)["findings"] if x["kind"] == "black-hole"]
            return [(x["routers"], x["prefixes"], x["message"].partition(", so")[0]) for x in found]

        assert black_holes() == []
        lab.link("c", "d", False)
        assert black_holes() == [
            (
                ["a", "b", "c"],
                ["198.18.0.4/32"],
                "a, b and c cannot reach d: the network is cut at c-d",
            ),
            (
                ["d"],
                ["198.18.0.1/32", "198.18.0.2/31", "198.19.0.0/29"],
                "d cannot reach a, b and c: the network is cut at d-c",
            ),
        ]
        lab.link("c", "d", True)
        assert black_holes() == []
