"""Our SNMP agents on a thread of their own, and net-snmp's tools to ask them."""

import asyncio
import inspect
import os
import re
import subprocess
import tempfile
import threading
from contextlib import contextmanager

from tests.support import needs

NET_SNMP_AUTH = {
    "md5": "MD5",
    "sha1": "SHA",
    "sha224": "SHA-224",
    "sha256": "SHA-256",
    "sha384": "SHA-384",
    "sha512": "SHA-512",
}
NET_SNMP_PRIV = {
    "des": "DES",
    "aes128": "AES",
    "aes192": "AES-192",
    "aes256": "AES-256",
    "aes192c": "AES-192-C",
    "aes256c": "AES-256-C",
}
V1, V2C = ["-v1", "-c", "public"], ["-v2c", "-c", "public"]


class AgentThread:
    """Agents and their routers belong to this thread: change them through `call`."""

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.errors = []
        self.loop.set_exception_handler(lambda _, context: self.errors.append(context))
        self._agents = []
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        for agent in self._agents:
            self.call(agent.stop)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()
        assert not self.errors

    def call(self, function, *arguments, **options):
        async def run():
            result = function(*arguments, **options)
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(run(), self.loop).result(timeout=120)

    def serve(self, agent):
        self.call(agent.start)
        self._agents.append(agent)
        return agent


@contextmanager
def net_snmp_environment():
    """One in which the tools read no configuration or MIB of this machine, and leave nothing."""
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(f"{folder}/cert_indexes")
        yield {**os.environ, "SNMPCONFPATH": folder, "SNMP_PERSISTENT_DIR": folder, "MIBS": ""}


def ask(tool, credentials, agent, *arguments, timeout=30):
    argv = [needs.program(tool), "-On", "-r0", f"-t{timeout}", *credentials]
    argv += [f"127.0.0.1:{agent.port}", *map(str, arguments)]
    with net_snmp_environment() as environment:
        return subprocess.run(argv, capture_output=True, text=True, env=environment, timeout=200)


def values(done):
    """{OID: "TYPE: value"} from a tool that must have succeeded."""
    assert (done.returncode, done.stderr) == (0, "")
    found = re.findall(r"^\.([\d.]+) = (.*)$", done.stdout, re.MULTILINE)
    return {name: value.strip() for name, value in found if "No more variables" not in value}


def as_user(user):
    level = "authPriv" if user.priv else "authNoPriv" if user.auth else "noAuthNoPriv"
    options = ["-v3", "-l", level, "-u", user.name]
    if user.auth:
        options += ["-a", NET_SNMP_AUTH[user.auth], "-A", user.auth_key]
    if user.priv:
        options += ["-x", NET_SNMP_PRIV[user.priv], "-X", user.priv_key]
    return options
