"""Our encoder, decoder and lookups, against pysnmp's codec and a sorted list."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pysnmp.proto import rfc1902, rfc1905

from netmgr_agents.snmp import ber, messages
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.objects import Column, Scalar, Syntax, Table, View
from netmgr_agents.snmp.settings import Settings
from tests.snmp_agent.wire import V1, V2C, request, response

# Past all of the agent's own objects, so that these are the end of the tree.
BASE = (1, 3, 7)
ARCS = st.sampled_from(
    [0, 1, 2, 127, 128, 255, 256, 16383, 16384, 2**21 - 1, 2**21, 2**28, 2**32 - 1]
)
TAILS = st.lists(ARCS, max_size=4).map(tuple)
OIDS = st.builds(
    lambda head, tail: (*head, *tail),
    st.sampled_from([(0, 0), (1, 0), (1, 39), (2, 47), (2, 999)]),
    st.lists(ARCS | st.integers(0, 2**32 - 1), max_size=40),
)
TYPES = {
    Syntax.INTEGER: (rfc1902.Integer, st.integers(-(2**31), 2**31 - 1)),
    Syntax.OCTET_STRING: (rfc1902.OctetString, st.integers(0, 300).map(lambda n: b"\x80" * n)),
    Syntax.OBJECT_IDENTIFIER: (rfc1902.ObjectIdentifier, OIDS),
    Syntax.IP_ADDRESS: (rfc1902.IpAddress, st.binary(min_size=4, max_size=4)),
    Syntax.COUNTER32: (rfc1902.Counter32, st.integers(0, 2**32 - 1)),
    Syntax.GAUGE32: (rfc1902.Gauge32, st.integers(0, 2**32 - 1)),
    Syntax.TIME_TICKS: (rfc1902.TimeTicks, st.integers(0, 2**32 - 1)),
    Syntax.COUNTER64: (rfc1902.Counter64, st.integers(0, 2**64 - 1)),
}
NAMES = st.builds(lambda column, tail: (*BASE, column, *tail), ARCS, TAILS) | st.just(BASE)


def plain(value):
    exceptions = (rfc1905.NoSuchObject, rfc1905.NoSuchInstance, rfc1905.EndOfMibView)
    return type(value).__name__ if isinstance(value, exceptions) else (value.tagSet, value)


@st.composite
def tables(draw):
    """An agent with a random table that has gaps, and its instances in order."""
    syntaxes = draw(st.dictionaries(ARCS, st.sampled_from(Syntax), min_size=1, max_size=4))
    row = st.fixed_dictionaries({}, optional={n: TYPES[s][1] for n, s in syntaxes.items()})
    rows = draw(st.dictionaries(TAILS.filter(bool), row, max_size=6))
    columns = [Column(n, str(n), s, lambda row, n=n: row.get(n)) for n, s in syntaxes.items()]
    agent = Agent(Settings(), [View([Table("t", BASE, dict.items, columns)], rows)])
    cells = {
        (*BASE, number, *index): plain(TYPES[syntaxes[number]][0](value))
        for index, row in rows.items()
        for number, value in row.items()
    }
    return agent, dict(sorted(cells.items())), set(syntaxes)


def successor(cells, name):
    return next(((oid, cell) for oid, cell in cells.items() if oid > name), (name, "EndOfMibView"))


def answered(agent, data, version=V2C):
    reply = response(agent.answer(data), version)
    assert reply.status == "noError"
    return [(name, plain(value)) for name, value in reply.bindings]


@settings(max_examples=100)
@given(tables(), st.lists(NAMES, max_size=4))
def test_get_and_getnext_agree_with_a_sorted_list(table, others):
    agent, cells, columns = table
    names = [*cells, *others]
    missing = {True: "NoSuchInstance", False: "NoSuchObject"}
    assert answered(agent, request("Get", names)) == [
        (name, cells.get(name) or missing[len(name) > 3 and name[3] in columns]) for name in names
    ]
    assert answered(agent, request("GetNext", names)) == [successor(cells, n) for n in names]


@settings(max_examples=100)
@given(tables(), st.lists(NAMES, max_size=4), st.integers(0, 5), st.integers(0, 12))
def test_getbulk_is_repeated_getnext(table, names, singles, repetitions):
    agent, cells, _ = table
    expected = [successor(cells, name) for name in names[:singles]]
    cursors = names[singles:]
    for _ in range(repetitions):
        found = [successor(cells, name) for name in cursors]
        expected += found
        cursors = [name for name, _ in found]
        if all(cell == "EndOfMibView" for _, cell in found):
            break
    assert answered(agent, request("GetBulk", names, bulk=(singles, repetitions))) == expected


@given(tables())
def test_a_v1_walk_sees_all_but_counter64(table):
    agent, cells, _ = table
    seen, name = [], BASE
    while (reply := response(agent.answer(request("GetNext", [name], V1)), V1)).status == "noError":
        ((name, _),) = reply.bindings
        seen.append(name)
    assert (reply.status, reply.index) == ("noSuchName", 1)
    assert seen == [oid for oid, (tags, _) in cells.items() if tags != rfc1902.Counter64.tagSet]


@given(
    st.sampled_from(["Get", "GetNext", "Set", "GetBulk"]),
    st.lists(OIDS, max_size=8),
    st.binary(max_size=255),
    st.integers(-(2**31), 2**31 - 1),
)
def test_requests_decode_to_what_pysnmp_encoded(kind, names, community, request_id):
    data = request(kind, names, community=community, request_id=request_id, bulk=(3, 2**31 - 1))
    found, pdu = messages.read_community_message(data, *messages.read_version(data))
    assert (found, pdu.request_id) == (community, request_id)
    assert pdu.kind == {"Get": 0xA0, "GetNext": 0xA1, "Set": 0xA3, "GetBulk": 0xA5}[kind]
    assert (pdu.non_repeaters, pdu.max_repetitions) == (
        (3, 2**31 - 1) if kind == "GetBulk" else (0, 0)
    )
    assert [ber.oid_of(name) for name in pdu.names] == names


@given(st.lists(OIDS))
def test_encoded_names_sort_as_their_oids(oids):
    assert sorted(oids, key=lambda oid: ber.sort_key(ber.name_of(oid))) == sorted(oids)


def test_counters_wrap_gauges_stick_and_integers_take_a_sign():
    cases = [
        (Syntax.COUNTER32, 2**32 + 5, 5),
        (Syntax.COUNTER64, 2**64 + 5, 5),
        (Syntax.TIME_TICKS, 2**32 + 5, 5),
        (Syntax.GAUGE32, 10**10, 2**32 - 1),
        (Syntax.INTEGER, 0x80000001, -(2**31) + 1),
    ]
    scalars = [
        Scalar(str(n), (*BASE, n), syntax, lambda _, given=given: given)
        for n, (syntax, given, _) in enumerate(cases)
    ]
    reply = Agent(Settings(), [View(scalars, None)]).answer(request("GetBulk", [BASE], bulk=(0, 5)))
    assert [int(value) for _, value in response(reply).bindings] == [sent for *_, sent in cases]
