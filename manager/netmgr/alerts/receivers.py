"""Where notices go. A receiver's URL is a secret, so it is known by its scheme and a number."""

import json
import time
import urllib.error
import urllib.request
from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from http.client import HTTPException
from typing import Protocol
from urllib.parse import unquote, urlsplit

from netmgr.alerts import messages
from netmgr.config.alerts import AlertSettings
from netmgr.errors import InputError
from netmgr.model.alerts import Alert
from netmgr.model.findings import Severity

_TIMEOUT = 10


class DeliveryError(Exception):
    """Its text holds no secret."""


class Receiver(Protocol):
    def send(self, alert: Alert) -> None: ...


class AppriseReceiver:
    def __init__(self, name: str, url: str) -> None:
        import apprise

        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="netmgr"))
        if not self._apprise.add(url):
            cure = (
                "Apprise's documentation gives each service's form; a webhook is json://HOST/PATH."
            )
            raise InputError(f"The receiver '{name}' in alerts.notify is no Apprise URL", cure)

    def send(self, alert: Alert) -> None:
        import apprise

        severe = alert.finding.severity is Severity.CRITICAL
        kind = "success" if alert.resolved_at else "failure" if severe else "warning"
        # Declared as text, it is escaped for the services that take HTML or Markdown.
        if not self._apprise.notify(
            title=messages.title(alert),
            body=messages.body(alert),
            notify_type=apprise.NotifyType(kind),
            body_format=apprise.NotifyFormat.TEXT,
        ):
            raise DeliveryError("it did not answer, or refused the notice")


class Alertmanager:
    def __init__(self, name: str, url: str) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError(f"The receiver '{name}' is no HTTP URL", "Write http://HOST:9093.")
        path = parts.path.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        self._url = parts._replace(netloc=parts.netloc.rpartition("@")[2], path=path).geturl()
        self._authorization = ""
        if parts.username:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._authorization = f"Basic {b64encode(login.encode()).decode()}"

    def send(self, alert: Alert) -> None:
        self.send_all([alert])

    def send_all(self, alerts: Sequence[Alert]) -> None:
        payload = json.dumps([messages.for_alertmanager(a, time.time()) for a in alerts]).encode()
        request = urllib.request.Request(self._url, payload, {"Content-Type": "application/json"})
        if self._authorization:
            request.add_unredirected_header("Authorization", self._authorization)
        try:
            urllib.request.urlopen(request, timeout=_TIMEOUT).close()
        except urllib.error.HTTPError as error:
            raise DeliveryError(f"it answered HTTP {error.code}") from None
        except (OSError, HTTPException, ValueError):
            raise DeliveryError("it did not answer") from None


def make_receivers(settings: AlertSettings) -> dict[str, Receiver]:
    """A URL that is mended keeps its name, and so gets the notices that wait for it."""
    receivers: dict[str, Receiver] = {}
    seen: Counter[str] = Counter()
    for kind, secrets in (
        (AppriseReceiver, settings.notify),
        (Alertmanager, settings.alertmanager),
    ):
        for url in (secret.get_secret_value() for secret in secrets):
            scheme = "alertmanager" if kind is Alertmanager else url.partition(":")[0].lower()
            seen[scheme] += 1
            name = f"{scheme}-{seen[scheme]}"
            receivers[name] = kind(name, url)
    return receivers
