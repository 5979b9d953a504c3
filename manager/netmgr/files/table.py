"""CSV as spreadsheets save it: any separator, a title above the header, columns in any order."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path

from netmgr.errors import FileError, did_you_mean

MAX_ROWS = 20_000_000
HEADER_WITHIN_LINES = 30
_SEPARATORS = ",;\t|"
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class Table:
    """Iterates as (line number, cells). The cells are `required`, then `optional`, trimmed."""

    def __init__(
        self,
        text: str,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str] = (),
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self.path = path
        self._text = text
        self._required = tuple(required)
        self._wanted = (*required, *optional)
        spellings = {name: name for name in self._wanted} | dict(aliases or {})
        self._spellings = {_folded(spelling): name for spelling, name in spellings.items()}
        self.header_line, self.separator, self._header = self._find_header()
        self.columns = frozenset(self._header) & set(self._wanted)
        self._check_header()

    def __iter__(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        width = len(self._header)
        places = [self._header.index(n) if n in self.columns else width for n in self._wanted]
        pick = itemgetter(*places, width)  # the extra place keeps the result a tuple
        lines = islice(self._lines(), self.header_line, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        first_name = self._wanted[0]
        line = self.header_line + 1
        try:
            for row in reader:
                if len(row) != width:
                    row = self._fitted(row, line)
                row.append("")
                cells = tuple(map(str.strip, pick(row)[:-1]))
                if any(cells) and not _is_comment(row):
                    if "\n" in "".join(cells):
                        raise csv.Error("a quoted cell runs over the end of the line")
                    if cells[0].lower() != first_name or self._names(row[:width]) != self._header:
                        yield line, cells
                line = self.header_line + reader.line_num + 1
                if line > MAX_ROWS:
                    raise FileError(self.path, line, f"more than {MAX_ROWS:,} rows", "Split it.")
        except csv.Error as error:
            cure = "Look for a quotation mark that is not closed."
            raise FileError(self.path, line, str(error), cure) from None

    def _lines(self) -> Iterator[str]:
        return map(itemgetter(0), _LINE.finditer(self._text))

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self._header)
        if "".join(row[width:]).strip() and not _is_comment(row):
            problem = f"{len(row)} cells, but the header has {width}"
            cure = f"Put quotation marks round a cell that holds {self.separator!r}."
            raise FileError(self.path, line, problem, cure)
        return (row + [""] * width)[:width]

    def _names(self, cells: Sequence[str]) -> list[str]:
        return [self._spellings.get(_folded(cell), cell.strip()) for cell in cells]

    def _find_header(self) -> tuple[int, str, list[str]]:
        best: tuple[int, str, list[str]] = (1, ",", [])
        most = 0
        for number, line in enumerate(islice(self._lines(), HEADER_WITHIN_LINES), start=1):
            for separator in _SEPARATORS:
                cells = csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True)
                names = self._names(next(cells, []))
                if (known := len(set(names) & set(self._required))) > most:
                    best, most = (number, separator, names), known
            if most == len(self._required):
                break
        return best

    def _check_header(self) -> None:
        expected = f"The header should read: {','.join(self._required)}"
        if not self._header:
            problem = "no header row" if self._text.strip() else "the file is empty"
            raise FileError(self.path, 1, problem, expected)
        absent = [name for name in self._wanted if name not in self.columns]
        for name in self._header:
            if name in self.columns and self._header.count(name) > 1:
                problem = f"two columns are called '{name}'"
                raise FileError(self.path, self.header_line, problem, "Remove one.")
            if name and name not in self.columns:
                cure = did_you_mean(name, absent, closeness=0.8, or_list=False)
                if cure:
                    raise FileError(self.path, self.header_line, f"unknown column '{name}'", cure)
        if lacking := [name for name in self._required if name in absent]:
            raise FileError(self.path, self.header_line, f"no column '{lacking[0]}'", expected)


def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].startswith("# ")
