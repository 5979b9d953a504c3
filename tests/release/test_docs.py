"""The examples in the docs and in `--help` work."""

import gzip
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import typer

from netmgr.cli.catalog import COMMANDS, UNLISTED
from netmgr.cli.main import app
from tests.support.cli import environment, netmgr
from tests.support.labs import running_lab
from tests.support.netns import Namespaces
from tests.support.snmpd import snmpd_in
from tests.support.workers import Service

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These need another machine's set-up. They are parsed here, and run by tests of their own.
NOT_RUN = ("netmgr agent frr", "netmgr worker", "netmgr db copy")
PASSWORD = "correct horse\n"


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [text for language, text in found if language in languages]


def commands(page):
    lines = [line for text in blocks(page, "sh", "console") for line in text.splitlines()]
    bare = (re.sub(r"^[$#] |\s+# .*", "", line) for line in lines)
    found = (part for line in bare for part in line.split(" && "))
    return [x for x in found if x.startswith(("netmgr ", "export NETMGR_CONFIG"))]


def parse(line):
    words = shlex.split(re.split(r" [|>&]", line)[0])[1:]
    command, context = typer.main.get_command(app), None
    while hasattr(command, "get_command") and words:
        context = command.make_context("netmgr", words, context)
        if not (words := [*context._protected_args, *context.args]):
            return
        command = command.get_command(context, words.pop(0))
        assert command, line
    command.make_context("netmgr", words, context)


def help_examples(command):
    yield from re.findall(r"^\s+(netmgr .*)", command.help or "", re.M)
    for each in getattr(command, "commands", {}).values():
        yield from help_examples(each)


@pytest.mark.parametrize("name", [*COMMANDS, *UNLISTED])
def test_each_command_has_examples_that_parse(name):
    examples = list(help_examples(typer.main.get_command(app).get_command(None, name)))
    assert examples
    for line in examples:
        parse(line)


def test_a_wrong_example_would_not_parse():
    with pytest.raises(Exception, match="No such option"):
        parse("netmgr lab up textbook --detatch")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.fixture(scope="module")
def space():
    """The examples' addresses lead nowhere from here, but for an snmpd at 192.0.2.1."""
    with Namespaces() as spaces:
        space = spaces.add("docs")
        space.bring_up("lo", "192.0.2.1/32")
        with snmpd_in(space, "agentaddress udp:192.0.2.1:161"):
            yield space


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.stem)
def test_the_commands_of_a_page_run_in_order(page, space, tmp_path):
    lines = commands(page)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    variables = environment(PATH=path, SNMP_COMMUNITY="public")
    with space.entered(), ExitStack() as stack:
        stack.callback(netmgr, "lab", "down", "--dir", tmp_path / "lab")
        if not any(line.startswith(("netmgr lab up", "netmgr discover")) for line in lines):
            config = variables["NETMGR_CONFIG"] = str(stack.enter_context(running_lab()).config)
            assert netmgr("poll", config=config).status == 0
            if any("import" in line for line in lines):
                write_files_to_import(page, config, tmp_path)
        for line in lines:
            if line.startswith("export "):
                variables.update([line.removeprefix("export ").split("=")])
            elif line.startswith(NOT_RUN):
                parse(line)
            elif line.startswith("netmgr serve"):
                argv = shlex.split(line.removesuffix("&"))
                service = stack.enter_context(Service(argv, env=variables, cwd=tmp_path))
                service.wait_for_log("Watching")
            else:
                run(["sh", "-c", line], variables, tmp_path)
        for code in blocks(page, "python"):
            if "netmgr.api" in code:
                assert "ok" in run([sys.executable, "-c", code], variables, tmp_path)


def run(argv, variables, folder):
    """Faults, a refusal and "could not tell" are answers. Bad usage is not."""
    done = subprocess.run(
        argv, env=variables, cwd=folder, input=PASSWORD, capture_output=True, text=True
    )
    assert done.returncode in (0, 1, 3), done
    assert not re.search("^(error:|Traceback)", done.stderr, re.M), done
    return done.stdout


def write_files_to_import(page, config, folder):
    (folder / "routes.csv").write_text(blocks(page, "csv")[0].replace("core1,", "edge,"))
    netmgr("export", "u", "--walks", folder, config=config)
    walk = (folder / "u.snmprec").read_bytes()
    (folder / "core1.snmprec.gz").write_bytes(gzip.compress(walk))
    (folder / "core2.txt").write_bytes(walk)
