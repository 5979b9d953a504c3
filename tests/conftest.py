from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="also run the long forms of tests")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--exhaustive"):
        return
    long_forms = [item for item in items if item.get_closest_marker("exhaustive")]
    config.hook.pytest_deselected(items=long_forms)
    items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
