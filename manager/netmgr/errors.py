"""Errors that a person is meant to read. Each carries the exit status that it stands for."""

from collections.abc import Collection, Iterable
from os import PathLike


class NetmgrError(Exception):
    """Says what is wrong and, in `cure`, what to do about it. Shown without a traceback."""

    exit_status = 2
    code = "bad-input"

    def __init__(self, problem: str, cure: str = "") -> None:
        super().__init__(problem, cure)
        self.problem = problem
        self.cure = cure

    def __str__(self) -> str:
        return f"{self.problem.rstrip('.')}. {self.cure}" if self.cure else self.problem

    def as_json(self) -> dict[str, dict[str, str]]:
        return {"error": {"code": self.code, "message": self.problem, "cure": self.cure}}


class InputError(NetmgrError):
    """Bad usage or bad input. Nothing was changed."""


class NotFoundError(InputError):
    """A name or an id that nothing answers to."""


class FileError(InputError):
    """Bad input at a known place in a file."""

    def __init__(
        self, path: str | PathLike[str], line: int | None, problem: str, cure: str = ""
    ) -> None:
        place = f"{path}, line {line}" if line else str(path)
        super().__init__(f"{place}: {problem}", cure)
        self.path = str(path)
        self.line = line


class RefusedError(NetmgrError):
    """A well-formed request that would do harm."""

    exit_status = 1
    code = "refused"


class UnknownError(NetmgrError):
    """We could not tell: no answer, nothing polled yet, or the database is out of reach."""

    exit_status = 3
    code = "unknown"


def require_router(name: str, known: Collection[str], where: str = "") -> None:
    """`where` ends the sentence, as in "in VRF red"."""
    if name not in known:
        raise NotFoundError(f"No router '{name}' {where}".rstrip(), did_you_mean(name, known))


def no_link(router: str, neighbor: str, neighbors: Iterable[str]) -> NotFoundError:
    cure = f"The neighbours of {router} are: {', '.join(sorted(set(neighbors))) or 'none'}."
    return NotFoundError(f"No link joins {router} and {neighbor}", cure)


def missing_extra(what: str, extra: str) -> InputError:
    cure = f"Install netmgr with its `{extra}` extra: pip install '.[{extra}]' in its folder."
    return InputError(f"{what} is not installed", cure)


def did_you_mean(
    word: str, known: Collection[str], *, closeness: float = 0.6, or_list: bool = True
) -> str:
    """The cure for a name that is not among `known`."""
    import difflib

    folded = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word[:100].casefold(), folded, n=1, cutoff=closeness):
        return f"Did you mean '{folded[close[0]]}'?"
    if not (known and or_list):
        return ""
    shown = sorted(known)[:12]
    return f"Choose from: {', '.join(shown)}{', ...' if len(known) > len(shown) else '.'}"
