import pytest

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
