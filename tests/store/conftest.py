import itertools

import pytest

from netmgr.store.database import Database
from netmgr.store.store import Store


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_url(request, tmp_path_factory):
    """Makes an empty database, on each engine in turn."""
    if request.param == "sqlite":
        folder, numbers = tmp_path_factory.mktemp("store"), itertools.count()
        yield lambda: f"sqlite:///{folder}/{next(numbers)}.db"
        return
    from tests.support.postgres import Postgres

    with Postgres() as server:
        yield server.new_database


@pytest.fixture
def database(new_url):
    database = Database(new_url())
    yield database
    database.close()


@pytest.fixture
def store(database):
    store = Store(database)
    yield store
    store.close()
