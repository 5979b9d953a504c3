from contextlib import closing

import pytest

from netmgr.config.settings import Config
from netmgr.service.manager import Manager
from tests.support.browser import chromium


@pytest.fixture
def manager(tmp_path):
    """With an empty database and no routers."""
    with closing(Manager(Config(database=f"sqlite:///{tmp_path}/netmgr.db"))) as manager:
        yield manager


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
