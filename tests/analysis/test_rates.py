import pytest

from netmgr.analysis.rates import UPTIME_WRAP, interface_rates, remembered_counters
from netmgr.model.device import Interface, InterfaceCounters
from netmgr.model.snapshot import Reading


def rate(old, new, bits=32, uptimes=(1000, 1010), indexes=(1, 1)):
    before, after = (
        Reading(
            name="r",
            at=at,
            uptime=uptime,
            interfaces=(Interface("e0", index, speed=10**8),),
            counters=(InterfaceCounters("e0", octets, octet_bits=bits),),
        )
        for at, octets, uptime, index in zip((0, 10), (old, new), uptimes, indexes, strict=True)
    )
    return next((r.in_bps for r in interface_rates(remembered_counters(before), after)), None)


def test_a_32_bit_counter_that_wraps_gives_the_true_rate():
    assert rate(2**32 - 400, 600) == pytest.approx(800)


@pytest.mark.parametrize(("old", "bits"), [(5000, 32), (5000, 64), (2**32 - 400, 64)])
def test_a_cleared_counter_gives_no_rate(old, bits):
    assert rate(old, 600, bits) is None


def test_a_reboot_gives_no_rate():
    assert rate(100, 1100, uptimes=(1000, 4)) is None


@pytest.mark.parametrize("uptimes", [(UPTIME_WRAP - 4, 6), (None, None), (1000, None)])
def test_an_uptime_that_wraps_or_is_missing_is_no_reboot(uptimes):
    assert rate(100, 1100, uptimes=uptimes) == pytest.approx(800)


def test_an_interface_is_followed_by_name():
    assert rate(100, 1100, indexes=(1, 9)) == pytest.approx(800)
