import json
import subprocess
import time
import urllib.request
from dataclasses import replace

import pytest

from netmgr.alerts.receivers import DeliveryError, make_receivers
from netmgr.config.alerts import AlertSettings
from netmgr.errors import InputError
from netmgr.model.alerts import Alert, AlertState
from netmgr.model.findings import Finding, Severity
from tests.support.needs import program
from tests.support.waiting import free_port, wait_for
from tests.support.webhook import Webhook

FINDING = Finding("black-hole", Severity.CRITICAL, ("a\r\nBcc: x", "b"), "<b>it drops</b>")


def firing():
    now = time.time() - 5
    return Alert(id=7, state=AlertState.FIRING, finding=FINDING, witnesses=(), opened_at=now)


def test_a_routers_name_cannot_add_a_header():
    with Webhook() as webhook:
        make_receivers(AlertSettings(notify=[webhook.url]))["json-1"].send(firing())
    assert webhook.titles == ["[FIRING] black-hole: a  Bcc: x, b"]


@pytest.mark.parametrize("key", ["notify", "alertmanager"])
def test_a_wrong_url_is_named_without_its_secret(key):
    with pytest.raises(InputError, match="-1'") as failure:
        make_receivers(AlertSettings(**{key: "nosuch://me:hunter2@127.0.0.1/"}))
    assert "hunter2" not in str(failure.value)


def test_alertmanager_takes_an_alert_and_its_end(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    [receiver] = make_receivers(AlertSettings(alertmanager=f"http://{address}/")).values()
    with pytest.raises(DeliveryError):
        receiver.send(firing())
    (tmp_path / "am.yml").write_text("route: {receiver: none}\nreceivers: [{name: none}]\n")
    options = [f"--config.file={tmp_path}/am.yml", f"--storage.path={tmp_path}"]
    options += [f"--web.listen-address={address}", "--cluster.listen-address="]

    def active():
        try:
            with urllib.request.urlopen(f"http://{address}/api/v2/alerts") as reply:
                return json.load(reply)
        except OSError:
            return None

    with subprocess.Popen([program("prometheus-alertmanager"), *options]) as server:
        try:
            wait_for(lambda: active() == [], "Alertmanager")
            alert = firing()
            receiver.send(alert)
            assert [a["labels"]["alertname"] for a in active()] == ["NetmgrBlackHole"]
            receiver.send(replace(alert, state=AlertState.RESOLVED, resolved_at=time.time() - 1))
            assert active() == []
        finally:
            server.kill()
