import sqlite3
import time
from contextlib import closing
from ipaddress import IPv6Address

import pytest

from netmgr.config.web import WebSettings
from netmgr.service import users
from netmgr.service.importing import import_texts
from netmgr.web.app import create_app
from netmgr.web.failures import MAX_REQUEST_BYTES, TooSoonError
from netmgr.web.guessing import FORGET_AFTER, LONGEST_WAIT, Gate
from netmgr.web.site import Demo
from tests.support.cli import netmgr
from tests.support.waiting import free_port
from tests.support.watching import Serve
from tests.support.web import PASSWORD, client_of, site_of

HIDDEN = "hidden-router"
OPEN_TO_ALL = {"/healthz", "/login", "/login/base.css", "/login/icon.svg"}
# All else that is not a GET is for operators. This list does not come from the code under test.
HARMLESS = {"what-if", "optimize", "explain/ls", "explain/dv", "session"}
EVERYWHERE = "0.0.0.0"  # only ever given to the test client, which opens no socket


@pytest.fixture
def manager(manager):
    routes = f"router,prefix,type,next_hop,interface\n{HIDDEN},10.0.0.0/8,discard,,\n"
    import_texts(manager, {"routes.csv": routes})
    return manager


def demo_that_notes(done):
    actions = (lambda n=n: done.append(n) for n in range(3))
    return Demo("the-key", users.User("operator", "operator"), *actions)


def every_request(site):
    for rule in create_app(site).url_map.iter_rules():
        values = {"number": 1, "name": "js/main.js"} | (rule.defaults or {})
        url = rule.build({name: values[name] for name in rule.arguments})[1]
        yield from ((method, url) for method in sorted(rule.methods))


def is_for_operators(method, url):
    return method not in ("GET", "HEAD") and url.removeprefix("/api/v1/") not in HARMLESS


def contents(manager):
    with closing(sqlite3.connect(manager.store.database.path)) as connection:
        return list(connection.iterdump())


def logged_in(site, role="operator"):
    users.add_user(site.manager, role, role, PASSWORD, replace=True)
    client = client_of(site)
    assert client.post("/login", data={"name": role, "password": PASSWORD}).status_code == 303
    return client


@pytest.mark.parametrize("host", ["127.0.0.1", EVERYWHERE])
@pytest.mark.parametrize("role", [None, "viewer", "operator"])
def test_every_route_needs_its_role(manager, host, role):
    done = []
    site = site_of(manager, host, demo=demo_that_notes(done))
    client = client_of(site, role)
    before, requests = contents(manager), list(every_request(site))
    assert len(requests) > 90
    bodies = {"/api/v1/demo": {"action": "repair"}, "/api/v1/forget": {"routers": [HIDDEN]}}
    for method, url in requests:
        if url in OPEN_TO_ALL:
            assert HIDDEN not in client.open(url, method=method).text
            continue
        answer = client.open(url, method=method, json=bodies.get(url, {}))
        may_read = role or host == "127.0.0.1"
        if role == "operator" or (may_read and not is_for_operators(method, url)):
            assert answer.status_code in (200, 400, 404, 424), (method, url, answer.text)
        elif url.startswith(("/api/", "/metrics")):
            assert answer.status_code == (403 if role else 401), (method, url)
            assert method == "HEAD" or list(answer.json) == ["error"]
        else:
            assert answer.location.startswith("/login?next="), url
    assert (contents(manager) != before, bool(done)) == (role == "operator",) * 2


def test_a_cookie_changes_nothing_without_its_csrf_token(manager):
    site = site_of(manager, demo=demo_that_notes([]))
    client = logged_in(site)
    token = client.get("/api/v1/session").json["csrf_token"]
    wrong = [
        {},
        {"X-CSRF-Token": "é" + token[1:]},
        {"X-CSRF-Token": token, "Origin": "http://localhost:9000"},
        {"X-CSRF-Token": token, "Sec-Fetch-Site": "same-site"},
    ]
    for method, url in every_request(site):
        for headers in wrong if method not in ("GET", "HEAD") and url != "/login" else ():
            assert client.open(url, method=method, headers=headers).status_code == 403, url
    right = {"X-CSRF-Token": token, "Origin": "http://localhost"}
    assert client.post("/api/v1/demo", json={"action": "repair"}, headers=right).status_code == 200
    assert client.post("/login", headers={"Origin": "null"}).status_code == 403


def test_only_the_demo_has_its_buttons_and_its_link(manager):
    plain = client_of(site_of(manager), "operator")
    assert plain.post("/api/v1/demo", json={"action": "repair"}).status_code == 404
    assert plain.get("/login?key=").status_code == 401
    demo = client_of(site_of(manager, demo=demo_that_notes([])))
    assert demo.get("/login?key=the-kéy").status_code == 401
    assert demo.get("/login?key=the-key").location == "/"
    assert demo.get("/api/v1/session").json["role"] == "operator"


@pytest.mark.parametrize(
    ("listening", "host", "status"),
    [
        ("127.0.0.1", "localhost:8080", 200),
        ("127.0.0.1", "[::1]:8080", 200),
        ("127.0.0.1", "192.0.2.7", 403),
        ("127.0.0.1", "localhost.example.org", 403),
        ("127.0.0.1", "[", 403),
        (EVERYWHERE, "192.0.2.7:8080", 200),
        (EVERYWHERE, "NetMgr.example.org.", 200),
        (EVERYWHERE, "other.example.org", 403),
    ],
)
def test_it_answers_only_to_its_own_names(manager, listening, host, status):
    web = WebSettings(hosts=["netmgr.example.org"])
    manager.config = manager.config.model_copy(update={"web": web})
    client = client_of(site_of(manager, listening), "viewer")
    answer = client.get("/api/v1/check", environ_overrides={"HTTP_HOST": host})
    assert answer.status_code == status


@pytest.mark.parametrize(
    ("web", "headers"),
    [({"require_login": True}, {}), ({"hosts": ["a"]}, {}), ({}, {"X-Forwarded-For": "::1"})],
)
def test_loopback_is_closed_behind_a_proxy_or_when_asked(manager, web, headers):
    manager.config = manager.config.model_copy(update={"web": WebSettings(**web)})
    assert client_of(site_of(manager)).get("/api/v1/check", headers=headers).status_code == 401


def test_a_session_ends_with_logout_a_new_password_removal_or_time(manager, monkeypatch):
    site, later = site_of(manager, EVERYWHERE), time.time() + 13 * 3600

    def log_out(client):
        token = client.get("/api/v1/session").json["csrf_token"]
        client.delete("/api/v1/session", headers={"X-CSRF-Token": token})

    for end in (
        log_out,
        lambda _: users.set_password(manager, "operator", "another password"),
        lambda _: users.remove_user(manager, "operator"),
        lambda _: monkeypatch.setattr(users.time, "time", lambda: later),
    ):
        client = logged_in(site)
        cookie = client.get_cookie("netmgr_8080")
        assert (cookie.http_only, cookie.same_site) == (True, "Lax")
        assert client.get("/api/v1/check").status_code == 200
        end(client)
        assert client.get("/api/v1/check").status_code == 401


@pytest.mark.parametrize(
    ("wanted", "given"),
    [("/path?source=u", "/path?source=u"), ("//example.org", "/"), ("/\\a", "/"), ("/\t/a", "/")],
)
def test_login_leads_only_to_our_own_pages(manager, wanted, given):
    users.add_user(manager, "ops", "viewer", PASSWORD)
    form = {"name": "ops", "password": PASSWORD, "next": wanted}
    assert client_of(site_of(manager)).post("/login", data=form).location == given


def test_wrong_passwords_slow_the_form_and_basic_login_alike(manager):
    users.add_user(manager, "ops", "viewer", PASSWORD)
    client = client_of(site_of(manager, EVERYWHERE))
    assert client.get("/metrics", auth=("ops", PASSWORD)).status_code == 200
    for name in ("ops", "nobody", "ops", "ops", "\0"):
        assert client.post("/login", data={"name": name, "password": "x"}).status_code == 401
    answer = client.get("/metrics", auth=("ops", PASSWORD))
    assert (answer.status_code, answer.headers["Retry-After"]) == (429, "2")


@pytest.mark.parametrize(
    ("name", "address", "free"),
    [
        (lambda n: f"user{n}", lambda n: "192.0.2.1", 5),
        (lambda n: f"user{n}", lambda n: str(IPv6Address("2001:db8::") + n), 5),
        (lambda n: "ops", lambda n: f"192.0.2.{n % 250}", 20),
    ],
)
def test_a_day_allows_few_guesses(name, address, free):
    now, tried = 0, []
    gate = Gate(lambda *_: tried.append(now), lambda: now)
    while now < 86_400:
        try:
            gate.admit(name(len(tried)), "guess", address(len(tried)))
        except TooSoonError as error:
            now += error.seconds
    assert tried.count(0) == free
    assert len(tried) < free + 10 + 86_400 / LONGEST_WAIT
    now += FORGET_AFTER
    for number in range(free):
        gate.admit(name(number), "guess", address(number))


def test_every_answer_has_the_policy_and_a_large_request_is_refused(manager):
    client = client_of(site_of(manager), "operator")
    large = client.post("/api/v1/what-if", json={"demands": "x" * MAX_REQUEST_BYTES})
    assert (large.status_code, large.json["error"]["code"]) == (413, "bad-input")
    outside = client.get("/static/../app.py")
    assert outside.status_code == 404
    for answer in (large, outside, client.get("/"), client.get("/static/js/main.js")):
        policy = answer.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy


def test_serve_refuses_other_addresses_until_there_is_a_user_and_a_port_in_use(tmp_path):
    config = tmp_path / "netmgr.yaml"
    config.touch()
    refused = netmgr("serve", "--listen", f"192.0.2.1:{free_port()}", config=config)
    assert (refused.status, "netmgr user add" in refused.err) == (2, True)
    with Serve(config) as first:
        first.wait_for_log("The dashboard is at")
        second = netmgr("serve", "--listen", first.address, config=config)
    assert (second.status, "already in use" in second.err) == (2, True)


def test_users_and_tokens_from_the_command_line(manager, tmp_path):
    (tmp_path / "password").write_bytes(f"\ufeff{PASSWORD}\r\n".encode("utf-16-le"))
    client = client_of(site_of(manager, EVERYWHERE))

    def user(*arguments):
        return netmgr("user", *arguments, "--json", cwd=tmp_path)

    assert user("add", "ops").status == 2  # with no password
    assert user("add", "ops", "--role", "operator", "--password-file", "password").status == 0
    assert client.get("/api/v1/session", auth=("ops", PASSWORD)).json["role"] == "operator"
    token = user("token", "ops", "--for", "1d").json
    bearer = {"Authorization": f"Bearer {token['token']}"}
    assert client.get("/api/v1/session", headers=bearer).json["user"] == "ops"
    stored = "".join(contents(manager)) + user("list").out
    assert PASSWORD not in stored
    assert token["token"] not in stored
    assert user("revoke", token["id"]).status == 0
    assert client.get("/api/v1/session", headers=bearer).status_code == 401
