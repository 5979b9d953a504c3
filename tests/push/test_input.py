import random
from functools import cache

import pytest

from netmgr.analysis.links import derive_links
from netmgr.analysis.transition.requests import cost_changes
from netmgr.errors import FileError, InputError
from netmgr.service.change_files import read_change_file
from tests.support.labs import virtual_lab
from tests.support.virtual_polls import snapshot_of

CLEAN = (
    "links:\n  - {ends: [a, b], cost: [7, keep], interface: eth1}\n  - ends: [no, b]\n    cost: 9\n"
)


@cache
def network():
    links = [{"ends": ends} for ends in (["a", "b"], ["a", "b"], ["b", "no"], ["no", "p", "q"])]
    return snapshot_of(virtual_lab({"links": [*links, {"ends": ["q", "s"], "protocol": "static"}]}))


def changes(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "costs.yaml"
    file.write_bytes(text.encode(encoding))
    found = cost_changes(network(), derive_links(network()), read_change_file(file))
    return list(map(str, found))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("9", "'9.0'"), "utf-8-sig"),
    ],
)
def test_a_change_file_as_people_save_it(tmp_path, text, encoding):
    assert changes(tmp_path, text, encoding) == ["a eth1 1 -> 7", "no eth0 1 -> 9", "b eth2 1 -> 9"]


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("{ends: [a, bb], cost: 2}", r"No router 'bb'\. Did you mean 'b'"),
        ("{ends: [a, no], cost: 2}", r"No link joins a and no\. The neighbours of a are: b"),
        ("{ends: [a, b], cost: 2}", r"2 links join a and b.*eth0, eth1"),
        ("{ends: [a, b], cost: 2, interface: eth7}", "no interface 'eth7' toward b"),
        ("{ends: [b, no], cost: 0}", "cannot be '0'"),
        ("{ends: [b, no], cost: 65536}", "cannot be '65536'"),
        ("{ends: [b, no], cost: 1.5}", r"cannot be '1\.5'"),
        ("{ends: [b, no], cost: [1, 2, 3]}", "3 costs"),
        ("{ends: [b, no]}", "'cost' is missing"),
        ("{ends: [b, no], cots: 2}", "Did you mean 'cost'"),
        ("{ends: [b, b], cost: 2}", "two different ends"),
        ("{ends: [no, q], cost: 6}", "no eth1 is given two costs, 5 and 6"),
        ("{ends: [q, s], cost: 2}", "has no cost"),
    ],
)
def test_bad_links_are_named_with_their_line(tmp_path, link, message):
    with pytest.raises(InputError, match=rf"costs\.yaml, line 3: .*{message}"):
        changes(tmp_path, f"links:\n- {{ends: [no, p], cost: 5}}\n- {link}\n")


def test_mangled_change_files_give_only_our_error(tmp_path):
    chance, file, refused = random.Random(3), tmp_path / "costs.yaml", 0
    for _ in range(400):
        text = list(CLEAN)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(text))
            text[place : place + chance.randint(0, 6)] = chance.choice("[]{}:,-\n 0\u00b2*~\u0663")
        file.write_text("".join(text))
        try:
            read_change_file(file)
        except FileError:
            refused += 1
    assert 200 < refused < 400


@pytest.mark.parametrize(
    "arguments",
    [
        "push-config --link x nobody --cost 5 --yes",
        "push-config --link x z --cost 5 --yes",
        "push-config --link x y --cost 0 --yes",
        "push-config --link x y --yes",
        "rollback 99999999999999999999 --yes",
        "get-config nobody",
        "get-config x --source attic",
        "drain x z --yes",
        "push-config --link x y --cost 5 --timeout 0",
        "push-config missing.yaml --yes",
        "changes --abandon",
    ],
)
def test_bad_input_is_exit_2(manager, cli, arguments):
    ran = cli(*arguments.split(), "--json")
    assert (ran.status, ran.json["error"]["code"]) == (2, "bad-input")
