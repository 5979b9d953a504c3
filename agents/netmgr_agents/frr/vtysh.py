"""Running vtysh. Each command is one argument of the process; no shell is involved."""

import json
import subprocess
from collections.abc import Sequence
from typing import Any

from netmgr_yang import YangError

TIMEOUT = 30.0  # seconds


class Vtysh:
    def __init__(self, argv: Sequence[str]) -> None:
        self._argv = list(argv)

    def run(self, *commands: str) -> str:
        """Their output. vtysh stops at the first that fails."""
        argv = [*self._argv, *(word for command in commands for word in ("-c", command))]
        try:
            # In a session of its own, so that Ctrl-C cannot cut a change in two.
            done = subprocess.run(
                argv,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIMEOUT,
                start_new_session=True,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise failure(f"FRR did not answer in {TIMEOUT:g} s.") from None
        except OSError as error:
            raise failure(f"Cannot run {argv[0]}: {error.strerror}.") from None
        output = done.stdout.decode(errors="replace")
        if done.returncode:
            # Only complaints are passed on: the rest may be a configuration, with its keys.
            said = [line for line in output.splitlines() if line.startswith("%")]
            said += done.stderr.decode(errors="replace").splitlines()
            raise failure(f"vtysh failed: {' '.join(said)[:300] or f'status {done.returncode}'}")
        return output

    def ask(self, *questions: str, then: str | None = None) -> tuple[list[dict[str, Any]], str]:
        """The answers to some `show ... json` commands, and the text of one more command."""
        rest = self.run(*questions, *([then] if then else []))
        answers = []
        for question in questions:
            # Warnings, such as one about vtysh.conf, may come first.
            start = 0 if rest.startswith("{") else rest.find("\n{") + 1
            try:
                answer, end = json.JSONDecoder(strict=False).raw_decode(rest, start)
            except (ValueError, RecursionError):
                answer = None
            if not isinstance(answer, dict):
                raise failure(f"FRR's answer to '{question}' is not JSON. Is FRR older than 8.4?")
            answers.append(answer)
            rest = rest[end:]
        return answers, rest


def failure(message: str) -> YangError:
    return YangError("operation-failed", message)
