"""A PostgreSQL server of the test's own, on a loopback port."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile

import psutil
import psycopg

from tests.support.needs import program
from tests.support.waiting import free_port, wait_for


class Postgres:
    def __init__(self, port=None):
        initdb = program("initdb")
        self.port = port or free_port()
        self._numbers = itertools.count()
        self._folder = tempfile.mkdtemp(prefix="netmgr-postgres-")
        # PostgreSQL refuses to run as root.
        self._user = {"user": "postgres", "cwd": "/"} if os.geteuid() == 0 else {}
        if self._user:
            shutil.chown(self._folder, "postgres")
        options = [
            "--no-sync",
            "--auth=trust",
            "--username=netmgr",
            "--encoding=UTF8",
            "--locale=C",
        ]
        subprocess.run(
            [initdb, *options, self._folder], check=True, capture_output=True, **self._user
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()
        shutil.rmtree(self._folder)

    def start(self):
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-c", "fsync=off"]
        self._process = subprocess.Popen(
            [program("postgres"), "-D", self._folder, *options],
            stderr=subprocess.DEVNULL,
            **self._user,
        )
        wait_for(self._answers, "PostgreSQL")

    def kill(self):
        self._process.send_signal(signal.SIGSTOP)  # so that it starts no more children
        children = psutil.Process(self._process.pid).children()
        for child in children:
            child.kill()
        self._process.kill()
        self._process.wait()
        psutil.wait_procs(children, timeout=5)

    def url(self, database):
        return f"postgresql://netmgr@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test{next(self._numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True
