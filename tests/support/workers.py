"""Workers under test: on a thread of this process, or as the real command."""

import subprocess
import threading
from contextlib import closing, contextmanager

import psycopg

from netmgr.config.loading import load_config
from netmgr.service.manager import Manager
from netmgr.service.worker import Worker
from tests.support.cli import COMMAND, environment
from tests.support.watching import Serve


class Service(Serve):
    """Any command that runs until it is stopped, with its log in `lines`."""

    def __init__(self, command, **options):
        self.lines = []
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
        )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()


def worker_process(config, *options):
    return Service([*COMMAND, "--config", config, "worker", *options], env=environment())


@contextmanager
def working(config, *sites):
    settings = load_config(config, need_secrets=False, polled_sites=sites or None)
    with closing(Manager(settings)) as manager:
        worker = Worker(manager, sites or None)
        thread = threading.Thread(target=worker.run)
        thread.start()
        try:
            yield worker
        finally:
            worker.stop()
            thread.join()


def query(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None
