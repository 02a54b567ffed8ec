"""The one reader of tables, as programs, spreadsheets and people write them.

The header is the first line that names the required columns. It fixes the separator.
"""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice

from qnfcore.model.errors import InputError
from qnfcore.model.numerals import is_numeral, may_be_grouped, parse_number
from qnfcore.model.text import FilePath, numbered_lines, quoted, read_text, suggestion

MAX_PREAMBLE_LINES = 1000

_SEPARATORS = (";", "\t", ",", "|", None)  # None is any run of white space
_COMMENT_MARKS = ("#", "!", "%", "//")
_RULE = re.compile(r"[-=_:|+\s,;]*")  # an empty row, or a line drawn under the header


@dataclass(frozen=True)
class Table:
    path: FilePath
    columns: tuple[str, ...]
    header_line: int
    separator: str | None
    text: str = field(repr=False)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def rows(self, short: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, one for each column. Cells may be padded.

        With `short`, a row may end early, as in a triangular matrix; its last cells are empty.
        """
        width, separator = len(self.columns), self.separator
        for number, line in islice(numbered_lines(self.text), self.header_line, None):
            cells = line.split(separator)
            # Nearly every row of a long table is as simple as this.
            simple = len(cells) == width and line[0].isdigit() and not ("#" in line or '"' in line)
            if simple or (cells := self._careful_cells(number, line, short)):
                yield number, cells

    def _careful_cells(self, number: int, line: str, short: bool) -> list[str]:
        if line.lstrip(' \t"').startswith(_COMMENT_MARKS) or _RULE.fullmatch(line.replace('"', "")):
            return []
        width = len(self.columns)
        cells = _split(line, self.separator)
        if self.separator == "\t" and len(cells) != width:
            cells = _split(line, None)  # columns aligned by eye
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if not any(cells) or tuple(cells) == self.columns:  # the header of a second part
            return []
        if short:
            cells += [""] * (width - len(cells))
        if len(cells) != width:
            hint = ""
            if self.separator == "," and len(cells) > width:
                hint = "; with decimal commas, separate the columns by semicolons"
            raise self.error(
                number,
                f"{quoted(line)} has {len(cells)} cell{'s' * (len(cells) != 1)}, but the header "
                f"on line {self.header_line} has {width}{hint}",
            )
        return cells

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> list[Fraction]:
        """The exact values of a column's cells."""
        self.check_decimal_mark(cells, lines)
        return [self.number(cell, line) for cell, line in zip(cells, lines, strict=True)]

    def number(self, cell: str, line: int) -> Fraction:
        """The exact value of a cell, in a column that has passed `check_decimal_mark`."""
        try:
            return parse_number(cell, decimal_comma=True)
        except InputError as error:
            cause = str(error) if cell.strip() else "a number is missing"
            raise self.error(line, cause) from error

    def check_decimal_mark(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Refuse 1,234 and 1.234 where the rest of the column leaves their meaning open."""
        if not any("," in cell for cell in cells):
            return
        certain = {m for cell in cells for m in ".," if m in cell and not may_be_grouped(cell)}
        decimal = certain or {"," if self.separator == ";" else "."}
        for cell, line in zip(cells, lines, strict=True):
            if may_be_grouped(cell) and decimal != {"," if "," in cell else "."}:
                raise self.error(
                    line,
                    f"{quoted(cell)} is ambiguous: use one decimal mark throughout, "
                    "and no separator of thousands",
                )


def read_table(path: FilePath, required: Collection[str]) -> Table:
    """Find the header, which has each `required` column in any case, below any titles."""
    text = read_text(path)
    wanted = {name.casefold() for name in required}
    found: Table | None = None
    above = (0, "")
    for number, line in islice(numbered_lines(text), MAX_PREAMBLE_LINES):
        bare = line.strip().lstrip("#!%/ \t")
        if _is_numeric(line):
            # No row of numbers may be passed over as a title.
            if found:
                return found
            break
        candidate = _header(path, text, number, line if bare == line.strip() else bare, wanted)
        # A title may name the columns too, and NumPy writes its header as a comment:
        # the last candidate counts, but a comment does not displace a plain line.
        commented = bare != line.strip()
        if candidate and not (commented and found and not _is_comment(above[1])):
            found, above = candidate, (number, line)
        elif found and not commented and not _RULE.fullmatch(line) and _has_number(line):
            return found
        elif not found and bare and not commented:
            above = (number, line)
    if found:
        return found
    if not text.strip():
        raise InputError(f"{path} is empty")
    words = re.findall(r"\w+", above[1])
    hint = next(filter(None, (suggestion(word, required) for word in words)), "")
    place = f"{path}, line {above[0]}" if above[0] else path
    names = " and ".join(map(quoted, required))
    raise InputError(f"{place}: the table needs a header with a column {names}{hint}")


def _header(path: FilePath, text: str, number: int, line: str, wanted: set[str]) -> Table | None:
    for separator in _SEPARATORS:
        cells = _split(line, separator)
        while cells and not cells[-1]:
            cells.pop()
        if wanted <= {cell.casefold() for cell in cells}:
            if separator == "\t" and not all(cells):
                separator, cells = None, _split(line, None)
            return Table(path, tuple(cells), number, separator, text)
    return None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS)


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s,;|"]+', line.partition("#")[0])


def _is_numeric(line: str) -> bool:
    words = _words(line)
    return len(words) > 1 and all(map(is_numeral, words))


def _has_number(line: str) -> bool:
    return any(map(is_numeral, _words(line)))


def _split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without padding, quotes or a comment at its end."""
    line = re.sub(r'("[^"]*")|#.*', lambda match: match[1] or "", line) if "#" in line else line
    if separator == "|":
        line = line.strip().strip("|")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    if separator is None:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]
