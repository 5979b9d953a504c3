import io

import pytest

from netmgr.cli.main import main
from tests.support.cli import Ran
from tests.support.labs import manager_of, running_lab


@pytest.fixture(scope="module")
def textbook():
    with running_lab("textbook") as lab:
        yield lab, lab.status()["links"]


@pytest.fixture
def lab(textbook):
    """With its costs put back after each test."""
    lab, links = textbook
    yield lab
    for was, now in zip(links, lab.status()["links"], strict=True):
        if was["cost"] != now["cost"]:
            lab.cost(*was["ends"], was["cost"][0])
    lab.settle()


@pytest.fixture
def manager(lab):
    with manager_of(lab) as manager:
        yield manager


@pytest.fixture
def cli(manager, monkeypatch, capsys):
    """Runs a command in this process, which spares the imports, and leaves its signals alone."""
    monkeypatch.setattr("netmgr.cli.changing.undo_on_termination", lambda: None)
    monkeypatch.setattr("netmgr.cli.logs.start_logging", lambda level: None)
    monkeypatch.setattr("sys.stdin", io.StringIO())

    def run(*arguments):
        words = ["netmgr", "--config", manager.config.path, *arguments]
        monkeypatch.setattr("sys.argv", list(map(str, words)))
        with pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code, *capsys.readouterr())

    return run
