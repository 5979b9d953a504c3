"""FRR as a back end. Of all that it shows, only OSPF costs can be changed."""

import json
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path

from netmgr.errors import FileError
from netmgr_agents.frr import running_config, trees
from netmgr_agents.frr.running_config import RunningConfig
from netmgr_agents.frr.vtysh import Vtysh, failure
from netmgr_agents.netconf.backend import Backend
from netmgr_agents.netconf.credentials import write_private
from netmgr_agents.netconf.merge import first_difference
from netmgr_agents.netconf.monitoring import timestamp
from netmgr_agents.netconf.names import ospf_interfaces
from netmgr_yang import Tree, YangError

log = logging.getLogger(__name__)

Costs = Mapping[str, int | None]  # by interface; None: derived from its bandwidth
MAX_ROUTES = 50_000

_INTERFACES = "show interface json"
_OSPF = "show ip ospf interface json"
_CONFIG = "show running-config"
# Linux allows more, but vtysh gives meaning to such characters as ? and |.
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_.:@+-]{1,64}")


class FrrBackend(Backend):
    blocks = True

    def __init__(self, vtysh: Vtysh, undo_file: Path, *, save: bool = False) -> None:
        self._vtysh = vtysh
        self._undo_file = undo_file
        self._save = save
        self._unsaved = False
        self._since = timestamp(datetime.now(UTC))
        self._tree: Tree = {}
        self._config = RunningConfig()
        self._fallback: Costs | None = None
        self._touched: set[str] = set()  # since the fallback was taken

    def read(self) -> Tree:
        # The question to ospfd is there to fail when it is down: its lines would just be missing.
        (interfaces, _), text = self._vtysh.ask(_INTERFACES, _OSPF, then=_CONFIG)
        self._config = running_config.parse(text)
        self._tree = trees.configuration(interfaces, self._config)
        return self._tree

    def check(self, config: Tree) -> None:
        if path := first_difference(_without_costs(self._tree), _without_costs(config)):
            message = "On FRR, only the cost of an interface that is in OSPF can be changed."
            raise YangError("operation-not-supported", message, path)
        for name in self._differing(_costs(config)):
            _require_plain(name)
            if name in self._config.costed_by_address:
                raise failure(
                    f"{name} has a cost for one of its addresses, which would override this one. "
                    "Remove that 'ip ospf cost N ADDRESS' line in vtysh."
                )

    def write(self, config: Tree) -> None:
        changes = self._differing(_costs(config))
        if not changes:
            return
        before = {name: self._config.costs.get(name) for name in changes}
        self._touched |= changes.keys()
        self._fallback = self._fallback or before
        self._write_undo_file(self._fallback)
        try:
            self._set(changes)
        except YangError:
            with suppress(YangError):  # the server sees that it failed, and goes on trying
                self._set(before)
            raise

    def state(self) -> Tree:
        answers, _ = self._vtysh.ask(_INTERFACES, _OSPF, "show ip ospf neighbor json")
        interfaces, ospf, neighbors = answers
        return trees.state(interfaces, ospf, neighbors, self._config, self._since)

    def routes(self) -> list[Tree]:
        (summary,), _ = self._vtysh.ask("show ip route summary json")
        if summary.get("routesTotal", 0) > MAX_ROUTES:
            message = f"There are over {MAX_ROUTES} routes. Use a filter that leaves out 'ribs'."
            raise YangError("too-big", message, "/rt:routing/rt:ribs")
        return trees.routes(self._vtysh.ask("show ip route json")[0][0])

    def remember(self, fallback: Tree | None) -> None:
        if fallback is not None:
            self._fallback = _costs(fallback)
            return
        self._fallback = None
        self._touched.clear()
        self._undo_file.unlink(missing_ok=True)
        if self._save and self._unsaved:
            try:
                self._vtysh.run("write memory")
                self._unsaved = False
            except YangError as error:
                log.error("the change is in force, but was not saved: %s", error)

    def recover(self) -> Costs:
        """Undo what an agent that was killed left unconfirmed, and say what that was."""
        self.read()
        changes = self._differing(self._read_undo_file())
        if changes:
            self._set(changes)
        self.remember(None)
        return changes

    def _differing(self, costs: Costs) -> Costs:
        return {name: cost for name, cost in costs.items() if self._config.costs.get(name) != cost}

    def _set(self, costs: Costs) -> None:
        commands = ["configure terminal"]
        for name, cost in costs.items():
            _require_plain(name)
            setting = "no ip ospf cost" if cost is None else f"ip ospf cost {cost:d}"
            commands += [f"interface {name}", setting, "exit"]
        self._unsaved = True
        self._vtysh.run(*commands)
        self.read()
        if missed := self._differing(costs):
            raise failure(f"FRR did not take the cost of {', '.join(missed)}.")

    def _write_undo_file(self, costs: Costs) -> None:
        kept = {name: cost for name, cost in costs.items() if name in self._touched}
        try:
            write_private(self._undo_file, json.dumps({"costs": kept}).encode())
        except FileError as error:
            # An undo must go ahead even on a full disk. Only a new change can wait.
            if not self._undo_file.exists():
                raise failure(str(error)) from None

    def _read_undo_file(self) -> Costs:
        try:
            costs = dict(json.loads(self._undo_file.read_bytes())["costs"])
            if all(cost is None or type(cost) is int for cost in costs.values()):
                return costs
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError):
            pass
        cure = "Check this router's OSPF costs, then delete the file."
        raise FileError(self._undo_file, None, "cannot read which costs to put back", cure)


def _costs(config: Tree) -> Costs:
    return {name: entry.get("cost") for name, entry in ospf_interfaces(config).items()}


def _without_costs(config: Tree) -> Tree:
    stripped = deepcopy(config)
    for entry in ospf_interfaces(stripped).values():
        entry.pop("cost", None)
    return stripped


def _require_plain(name: str) -> None:
    if not _PLAIN_NAME.fullmatch(name):
        raise failure(f"The name {name!r} cannot safely be given to vtysh. Rename the interface.")
