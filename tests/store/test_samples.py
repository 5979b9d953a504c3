import pytest

from netmgr.model.samples import InterfaceRate, RoundTrips


def test_merged_rates_are_weighted_by_time_and_skip_gaps(store):
    rates = [
        InterfaceRate("r", "e0", 10, 10, 100, None, 0, 0),
        InterfaceRate("r", "e0", 290, 30, 500, 8, 0, 0),
        InterfaceRate("r", "e0", 310, 20, 7, 7, 0, 0),
    ]
    store.record([], rates)
    store.samples.merge(300, before=450)
    assert store.samples.rates("r", 0, 1000) == [("r", "e0", 290, 40, 400, 8, 0, 0), rates[2]]
    assert store.samples.latest_rates(0, 1000) == [rates[2]]


def test_merged_round_trips_keep_loss_and_extremes(store):
    store.samples.add_round_trips(
        [
            RoundTrips("", "z", 10, 3, 3, 1, 2, 3),
            RoundTrips("", "z", 20, 3, 0),
            RoundTrips("", "z", 400, 3, 1, 10, 10, 10),
        ]
    )
    store.samples.merge(300, before=3600)
    store.samples.merge(3600, before=3600)
    [merged] = store.samples.round_trips("z", 0, 3600)
    assert merged[3:] == pytest.approx((9, 4, 1, 4, 10))
    store.samples.delete_before(3600)
    assert store.samples.round_trips("z", 0, 3600) == []
