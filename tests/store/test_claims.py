import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from random import Random

from netmgr.collect.poller import Poller
from netmgr.config.settings import Config
from netmgr.service.manager import Manager
from netmgr.service.polling import poll
from tests.support.readings import reading
from tests.support.waiting import wait_for

HOLDER = """
import sys
from netmgr.store.claims import Claims
from netmgr.store.database import Database
with Claims(Database(sys.argv[1])).claim(["a", "b"]):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_router_is_free_once_it_is_given_back_or_its_claim_ends(store):
    with store.claims.claim(["a", "b"]) as first:
        with store.claims.claim(["b", "c"]) as second:
            assert (first.names, second.names) == ({"a", "b"}, {"c"})
        first.give_back("b")
        wait_for(lambda: store.claims.claimed() == {"a"})
    assert store.claims.claimed() == set()


def test_the_claims_of_a_killed_process_count_no_longer(store):
    command = [sys.executable, "-c", HOLDER, store.database.url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert store.claims.claimed() == {"a", "b"}
        holder.kill()
    wait_for(lambda: not store.claims.claimed())
    with store.claims.claim(["a"]) as claim:
        assert claim.names == {"a"}


class CountingPoller:
    def __init__(self):
        self.lock, self.now, self.most, self.polls = threading.Lock(), Counter(), 0, Counter()

    def poll(self, routers, previous, *, full, on_reading):
        names = [router.name for router in routers]
        with self.lock:
            self.now.update(names)
            self.polls.update(names)
            self.most = max(self.most, *self.now.values())
        readings = [reading(name, time.time()) for name in names]
        for each in readings:
            time.sleep(0.03)  # the router's answering
            with self.lock:
                self.now[each.name] -= 1
            on_reading(each)
        return readings


def test_overlapping_polls_each_read_every_router_and_never_one_at_the_same_time(new_url):
    names = list("abcdefgh")
    config = Config(database=new_url(), routers=[{"name": n, "host": "127.0.0.1"} for n in names])
    asked = [sorted(Random(seed).sample(names, 6)) for seed in range(4)]
    poller = CountingPoller()

    def run(some):
        with closing(Manager(config)) as manager:
            manager.kept(Poller, lambda: poller)
            return [router["name"] for router in poll(manager, some)["routers"]]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, asked)) == asked
    assert (poller.most, poller.polls) == (1, Counter(name for some in asked for name in some))
