import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP

from netmgr_agents.bgp import tcp
from netmgr_agents.router.packets import decode_ip

ENDS = tcp.Ends(1, 50000, 2, 179)


class Cable:
    """Two connections, and a path between them that loses, repeats and reorders."""

    def __init__(self, first_sequence, seed=0, loss=0.0):
        self.chance, self.loss, self.now = random.Random(seed), loss, 0.0
        self.flying, self.got = [], [b"", b""]
        self.ends = [tcp.Connection(lambda s: self.carry(1, s), first_sequence, 0)]
        call = self.flying.pop()[1]
        self.ends.append(tcp.Connection(lambda s: self.carry(0, s), 2**32 - 9, 0, call))

    def carry(self, to, segment):
        wrapped = segment._replace(
            sequence=segment.sequence % 2**32, acknowledgment=segment.acknowledgment % 2**32
        )
        self.flying.append((to, wrapped))

    def run(self, until):
        while not until():
            assert self.now < 3000, "stuck"
            self.now += 0.25
            batch, self.flying = self.flying, []
            if self.chance.random() < self.loss:
                batch = self.chance.sample(batch * 2, len(batch) * 2)
            for to, segment in batch:
                if self.chance.random() >= self.loss:
                    self.got[to] += self.ends[to].receive(segment, self.now)
            for end in self.ends:
                end.tick(self.now)

    def reach(self, phase):
        self.run(lambda: all(end.phase == phase for end in self.ends))
        return self


@given(
    st.sampled_from([0, 2**31 - 100, 2**32 - 100]),
    st.integers(0, 999),
    st.sampled_from([0, 0.1, 0.25]),
    st.integers(1, 40_000),
)
def test_both_streams_arrive_whole_and_in_order(first_sequence, seed, loss, size):
    cable = Cable(first_sequence, seed, loss).reach(tcp.Phase.OPEN)
    sent = [cable.chance.randbytes(size), cable.chance.randbytes(size // 3)]
    for end, data in zip(cable.ends, sent, strict=True):
        end.write(data, cable.now)
    cable.run(lambda: not any(end.backlog for end in cable.ends))
    assert cable.got == sent[::-1]


def test_closing_delivers_what_was_written_first():
    cable = Cable(5).reach(tcp.Phase.OPEN)
    cable.ends[0].write(b"last words", cable.now)
    cable.ends[0].close(cable.now)
    assert cable.reach(tcp.Phase.CLOSED).got[1] == b"last words"
    assert cable.now < 2


@pytest.mark.parametrize(("offset", "phase"), [(0, "CLOSED"), (1, "OPEN"), (-1, "OPEN")])
def test_only_an_exact_reset_is_believed(offset, phase):
    cable = Cable(5).reach(tcp.Phase.OPEN)
    cable.ends[1].receive(tcp.Segment(6 + offset, 0, tcp.RST), cable.now)
    assert cable.ends[1].phase.name == phase


def test_a_closed_window_holds_data_back_and_is_probed():
    cable = Cable(5).reach(tcp.Phase.OPEN)
    cable.ends[0].receive(tcp.Segment(2**32 - 8, 6, tcp.ACK, window=0), cable.now)
    cable.ends[0].write(b"waiting", cable.now)
    assert cable.flying == []
    cable.run(lambda: cable.got[1] == b"waiting")


def test_a_peer_that_never_answers_is_given_up():
    cable = Cable(5).reach(tcp.Phase.OPEN)
    cable.loss = 1
    cable.ends[0].write(b"hello?", cable.now)
    cable.run(lambda: cable.ends[0].phase == tcp.Phase.CLOSED)
    assert 60 < cable.now < 200


def test_segments_agree_with_scapys():
    header = IP(src="0.0.0.1", dst="0.0.0.2")
    fields = {"sport": 50000, "dport": 179, "seq": 7, "ack": 9, "flags": "PA", "window": 500}
    segment = tcp.Segment(7, 9, tcp.ACK | tcp.PSH, 500, b"odd")
    assert tcp.encode(ENDS, segment) == bytes(header / TCP(**fields) / b"odd")[20:]
    with_options = header / TCP(**fields, options=[("MSS", 1460)]) / b"odd"
    assert tcp.decode(decode_ip(bytes(with_options))) == ((2, 179, 1, 50000), segment)
