"""Open vSwitch with its userspace datapath, and the certificates that it shows a controller."""

import datetime
import os
import subprocess

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support import needs
from tests.support.waiting import wait_for


def ofctl(*arguments, check=True):
    command = [needs.program("ovs-ofctl"), "-O", "OpenFlow13", "--timeout=60", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


class Authority:
    def __init__(self, folder, name="ca"):
        self._folder = folder
        self._name = self._key = None
        self.certificate, _ = self.issue(name)

    def issue(self, name):
        """The paths of a certificate and its key. The first is the authority's own."""
        key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        is_root, day = self._key is None, datetime.timedelta(days=1)
        if is_root:
            self._name, self._key = subject, key
        certificate = (
            x509.CertificateBuilder(
                self._name,
                subject,
                key.public_key(),
                x509.random_serial_number(),
                now - day,
                now + day,
            )
            .add_extension(x509.BasicConstraints(is_root, None), critical=True)
            .sign(self._key, hashes.SHA256())
        )
        paths = self._folder / f"{name}.pem", self._folder / f"{name}.key"
        pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
        paths[0].write_bytes(certificate.public_bytes(pem))
        paths[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
        return paths

    def settings(self):
        """For `tls:` under `sdn:`."""
        certificate, key = self.issue("controller")
        return {
            "certificate": str(certificate),
            "key_file": str(key),
            "client_ca": str(self.certificate),
        }


class OpenVSwitch:
    """Its bridges share one namespace, `space`, where their controller must run too."""

    def __init__(self, spaces):
        self.space, self._spaces = spaces.add("ovs"), spaces
        self.folder = folder = spaces.folder
        self._environment = os.environ | {
            f"OVS_{x}DIR": str(folder) for x in ("RUN", "LOG", "DB", "SYSCONF")
        }
        # The kernel sees the bridges' frames too, and must not act on them.
        self.space.run(["sh", "-c", "echo 0 > /proc/sys/net/ipv4/ip_forward"], check=True)
        self._run("ovsdb-tool", "create", folder / "conf.db")
        self._start("ovsdb-server", folder / "conf.db", f"--remote=punix:{folder}/db.sock")
        wait_for((folder / "db.sock").exists, "ovsdb-server")
        self.vsctl("--no-wait init")
        self._start("ovs-vswitchd", "--disable-system")

    def vsctl(self, *commands):
        return self._run("ovs-vsctl", "--timeout=100", *" -- ".join(commands).split())

    def ofctl(self, command, bridge, *more):
        return ofctl(command, f"unix:{self.folder}/{bridge}.mgmt", *more)

    def add_bridge(self, name, datapath_id):
        self.vsctl(
            f"add-br {name}",
            f"set bridge {name} datapath_type=netdev protocols=OpenFlow13 fail_mode=secure "
            f"other-config:datapath-id={datapath_id:016x} other-config:disable-in-band=true",
        )

    def link(self, one, other):
        """Its ports are called ONE-OTHER and OTHER-ONE."""
        self._spaces.link(self.space, f"{one}-{other}", None, self.space, f"{other}-{one}", None)
        self.vsctl(f"add-port {one} {one}-{other}", f"add-port {other} {other}-{one}")

    def add_host(self, bridge, name, address, gateway):
        host = self._spaces.add(name)
        self._spaces.link(host, "eth0", address, self.space, name, None)
        host.ip(f"route add default via {gateway}")
        self.vsctl(f"add-port {bridge} {name}")
        return host

    def _run(self, program, *arguments):
        command = [needs.program(program), *arguments]
        return self.space.run(command, check=True, env=self._environment).stdout

    def _start(self, program, *arguments):
        command = [needs.program(program), *arguments, "--log-file", "-vconsole:off"]
        self.space.start(command, env=self._environment)
