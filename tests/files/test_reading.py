import bz2
import gzip
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.errors import FileError
from netmgr.files.document import parse_document
from netmgr.files.table import Table
from netmgr.files.text import decode, read_text

FILE = Path("f")
TEXT = "name: Z\u00fcrich\nnext: 1\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, newline, pack):
    (tmp_path / "f").write_bytes(pack(TEXT.replace("\n", newline).encode(encoding)))
    assert read_text(tmp_path / "f", 1000) == TEXT


def test_a_code_page_that_cannot_be_told_must_be_named(monkeypatch):
    text = "a: 1\nname: \u041c\u043e\u0441\u043a\u0432\u0430\n"
    with pytest.raises(FileError, match=r"line 2.*NETMGR_ENCODING"):
        decode(text.encode("cp1251"), FILE)
    monkeypatch.setenv("NETMGR_ENCODING", "cp1251")
    assert decode(text.encode("cp1251"), FILE) == text


def test_the_size_limit_holds_after_unpacking(tmp_path):
    (tmp_path / "f").write_bytes(gzip.compress(b"a" * 3_000_000))
    with pytest.raises(FileError, match="larger than the limit of 1 MiB"):
        read_text(tmp_path / "f", 1 << 20)


def test_scalars_stay_text_and_anchors_merge():
    text = "a: &x {n: no, m: 010}\nb: {<<: *x, m: on, e: }\n"
    assert parse_document(text, FILE).data["b"] == {"n": "no", "m": "on", "e": None}


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(20))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: 'a' is also on line 1"),
        ("a:\n\tb: 1\n", "line 2: indented with a tab"),
        ("a: [1\nb: 2\n", "line 2: not valid YAML.*from line 1"),
        ("a: 1\n---\nb: 2\n", "line 3: a second YAML document"),
        ("a: !!python/object:os.system x", "line 1: a YAML tag"),
        ("a: &a [*a]", "an alias with no anchor"),
        ("[" * 40 + "]" * 40, "nested more than 32 deep"),
        ("[" * 50_000, "nest"),
        (BOMB, "once aliases are written out"),
    ],
    ids=range(9),
)
def test_bad_yaml_is_refused_with_its_line(text, message):
    with pytest.raises(FileError, match=message):
        parse_document(text, FILE)


def rows(text):
    return list(Table(text, FILE, ["from", "next_hop"], ["metric"]))


@pytest.mark.parametrize(
    "text",
    [
        "from,next_hop\na,b\n",
        "Routes of May\n\nNext Hop;FROM;remark\n b ; a ;x\n;;\n",
        'sep=\t\nfrom\tnext-hop\t\t\n"a"\t"b"\nfrom\tnext-hop\t\t\n',
    ],
)
def test_a_table_is_the_same_however_it_was_laid_out(text):
    assert [cells for _, cells in rows(text)] == [("a", "b", "")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,nxt_hop\n", "line 1: unknown column 'nxt_hop'. Did you mean 'next_hop'"),
        ("from,next_hop,metrc\n", "Did you mean 'metric'"),
        ("from,next_hop,From\n", "two columns are called 'from'"),
        ("from,next_hop\n\na,b,c\n", "line 3: 3 cells, but the header has 2"),
        ('from,next_hop\na,"b\nc,d\n', "line 2: .*quotation mark"),
        ("a,b\n", "no header row"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message):
    with pytest.raises(FileError, match=message):
        rows(text)


PIECES = [
    *"[]{}:,&*!|>-?#'\"\n\t\r ;\0\x1b\x85\xff",
    "<<: ",
    "a: ",
    "from,next_hop\n",
    "%YAML",
    "\\U",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES)).map("".join), st.sampled_from(["latin-1", "utf-16"]))
def test_any_bytes_give_a_result_or_our_own_error(text, encoding):
    with suppress(FileError):
        assert len(rows(decode(text.encode(encoding), FILE))) <= len(text)
    with suppress(FileError):
        assert parse_document(decode(text.encode(encoding), FILE), FILE).line([]) >= 1


def test_a_stray_byte_in_utf_8_is_refused_unless_it_is_in_a_comment():
    assert decode(TEXT.encode() + b"# caf\xe9\n", FILE).startswith(TEXT)
    with pytest.raises(FileError, match="line 3: not UTF-8, though"):
        decode(TEXT.encode() + b"place: caf\xe9\n", FILE)


def test_yaml_pasted_with_its_code_fence_is_read():
    assert parse_document("```yaml\na: b\n```\n", FILE).data == {"a": "b"}
