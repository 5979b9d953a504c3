"""What a release stored opens whole. Never rewrite the files in released/."""

import gzip
import json
from contextlib import closing

import pytest

from netmgr import __version__
from netmgr.config.settings import Config
from netmgr.service.databases import copy
from netmgr.service.manager import Manager
from netmgr.service.users import Passwords
from tests.store.released.write import FOLDER, PASSWORD, answers

RELEASED = sorted(file.name.removesuffix(".db.gz") for file in FOLDER.glob("*.db.gz"))


def cut_to(old, new):
    """`new`, less the fields that later releases have added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(cut_to, old, new))
    return new


def test_this_release_has_left_its_database():
    assert f"{__version__}-routers" in RELEASED


@pytest.mark.parametrize("name", RELEASED)
def test_it_opens_whole(name, new_url, tmp_path):
    file = tmp_path / "released.db"
    file.write_bytes(gzip.decompress((FOLDER / f"{name}.db.gz").read_bytes()))
    then = json.loads(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))
    url = new_url()
    in_place = url.startswith("sqlite")
    with closing(Manager(Config(database=f"sqlite:///{file}" if in_place else url))) as manager:
        if not in_place:
            copy(manager, source=str(file))
        assert cut_to(then["answers"], answers(manager, then["end"])) == then["answers"]
        for user in then["answers"]["users"]["users"]:
            assert Passwords(manager).user_with(user["name"], PASSWORD)
