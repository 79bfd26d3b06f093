"""Columns of values, and of the marks that say whether they are good."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.logs.ledger import Ledger
from ingest.reading import Quality
from ingest.tables.arrays import Texts, cast, distinct, filled, joined_bytes, pick, to_mask, to_numpy
from ingest.tables.doubt import UnsettledError
from ingest.tables.numbers import AMBIGUOUS, PLAIN, WITH_COMMA, decimal_doubt, read_number
from ingest.tables.words import fold, keyword, shown, tidy

_SWITCH_WORDS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
# What historians, loggers and spreadsheets write where there is no value. Any other word is bad too, and is reported.
_NO_VALUE = re.compile(
    r"|bad.*|uncertain.*|questionable|invalid.*|err(or)?|fault|fail(ed|ure)?|.*(failed|timeout|offline)|nan|na|null|none|nil"
    r"|inf(inity)?|missing|unknown|unavailable|nodata|noresult|nosample|notconnect(ed)?|commfail(ure)?|shutdown|intfshut|scanoff"
    r"|configure|ptcreated|outofserv(ice)?|(over|under)range|unitdown|div0|value|ref|num|name"
    r"|nv|wert|bezug|zahl"
)
_GOOD_MARK = re.compile(r"|good.*|ok|valid|19[2-9]|20\d|21\d")  # OPC DA's good codes are 192 to 219.
_BAD_MARK = re.compile(r"bad.*|uncertain.*|questionable|invalid|stale|suspect|fault|error|fail(ed)?")


def means_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(keyword(cell)))


def is_quality_word(cell: str) -> bool:
    return bool(re.fullmatch(r"good.*|bad.*|uncertain.*", keyword(cell)))


class ValueReader:
    def __init__(self, decimal: str | None, words: str | None, ledger: Ledger) -> None:
        self._words = _SWITCH_WORDS | parse_words(words)
        self.decimal = decimal_doubt(decimal)
        self.separator = ""
        self.no_value_codes: tuple[float, ...] = ()
        self._ledger = ledger

    def read(self, texts: Texts, lines: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The numbers, with NaN for any other cell, and which of those hold text that is no known word."""
        values = np.full(len(texts), np.nan)
        strange = np.zeros(len(texts), np.bool_)
        left = filled(texts)
        if (
            self.decimal.possible == ["point"]
            and (numbers := cast(pick(texts, left), pa.float64(), np.float64)) is not None
        ):
            values[left] = numbers
        elif left.any():
            self._read_regular(pc.ascii_trim_whitespace(texts), lines, values, left)
            if left.any():
                cells, which = distinct(pick(texts, left))
                first_lines = lines[left][np.unique(which, return_index=True)[1]].tolist()
                found = [self._read_one(*cell) for cell in zip(cells, first_lines, strict=True)]
                values[left] = np.array(found, np.float64)[which]
                strange[left] = np.array([number is None for number in found])[which]
        values[np.isinf(values) | np.isin(values, self.no_value_codes)] = np.nan
        return values, strange

    def _read_regular(
        self, texts: Texts, lines: NDArray[np.int64], values: NDArray[np.float64], left: NDArray[np.bool_]
    ) -> None:
        """Reads all at once those with no more than a decimal mark, and strikes them from `left`."""
        data = joined_bytes(texts)
        ambiguous = _matching(texts, AMBIGUOUS) if b"." in data or b"," in data else np.zeros(len(texts), np.bool_)
        spellings = [("point", ".", _matching(texts, PLAIN))]
        if b"," in data:
            spellings.append(("comma", ",", _matching(texts, WITH_COMMA)))
        for choice, mark, regular in spellings:
            if mark.encode() in data and (proof := regular & ~ambiguous & _matching(texts, f"[{mark}]")).any():
                at = int(proof.argmax())
                self.decimal.narrow([choice], self._described(lines[at], texts[at].as_py()))
        for choice, mark, regular in spellings:
            if self.decimal.possible != [choice]:
                regular &= ~ambiguous
            picked = pick(texts, regular)
            with_points = picked if mark == "." else pc.replace_substring(picked, mark, ".")
            values[regular] = to_numpy(with_points.cast(pa.float64()), np.float64)
            left &= ~regular

    def _read_one(self, cell: str, line: int) -> float | None:
        number = read_number(cell, self.decimal, self._described(line, cell), self.separator)
        if number is not None:
            return number
        return self._words.get(fold(tidy(cell)), np.nan if means_no_value(cell) else None)

    def _described(self, line: int, cell: str) -> str:
        return f"{self._ledger.place(line)}: {shown(cell)}"


def parse_words(flag: str | None) -> dict[str, float]:
    """The number for each word of `--words`."""
    return dict(map(_word_and_number, flag.split(",") if flag else []))


def _word_and_number(pair: str) -> tuple[str, float]:
    word, _, number = pair.rpartition("=")
    if not word.strip() or not re.match(PLAIN, number.strip()):
        raise InputError(f"--words: {shown(pair)} is not a word and its number, such as closed=1")
    return fold(tidy(word)), float(number)


def _matching(texts: Texts, pattern: str) -> NDArray[np.bool_]:
    return to_mask(pc.match_substring_regex(texts, pattern)).copy()


class QualityReader:
    """Codes differ between systems (0 is good in OPC UA and bad in OPC DA), so they are never guessed at."""

    def __init__(self, good_marks: str | None, ledger: Ledger) -> None:
        self._good = None if good_marks is None else {_mark(mark) for mark in good_marks.split(",")}
        self._ledger = ledger
        self._seen_good = False
        self._unknown: dict[str, int] = {}

    def expect_validity(self) -> None:
        """The marks answer whether a value is valid, unless the user has said otherwise."""
        if self._good is None:
            self._good = {"1", "true", "yes", "valid", "good", "ok"}

    def read(self, texts: Texts, lines: NDArray[np.int64]) -> NDArray[np.uint8]:
        marks, which = distinct(texts)

        def first_line(position: int) -> Callable[[], int]:
            return lambda: int(lines[(which == position).argmax()])

        return np.array([self._read_one(_mark(mark), first_line(at)) for at, mark in enumerate(marks)], np.uint8)[which]

    def settle(self) -> None:
        if not self._unknown:
            return
        marks = ", ".join(map(shown, self._unknown))
        line = next(iter(self._unknown.values()))
        if not self._seen_good:
            cause = f"{self._ledger.place(line)}: which of the quality marks {marks} mean good is not known"
            raise UnsettledError(cause, "list those that do with --good-quality")
        self._ledger.note(f"the quality marks {marks} were taken as bad; --good-quality lists the good ones")

    def _read_one(self, mark: str, first_line: Callable[[], int]) -> Quality:
        if mark in ("historical", "repeated"):
            self._seen_good = True
            return Quality[mark.upper()]
        if self._good is not None:
            return Quality.GOOD if mark in self._good or not mark else Quality.BAD
        if _GOOD_MARK.fullmatch(mark):
            self._seen_good |= bool(mark)
            return Quality.GOOD
        if not _BAD_MARK.fullmatch(mark) and mark not in self._unknown and len(self._unknown) < 8:
            self._unknown[mark] = first_line()
        return Quality.BAD


def _mark(cell: str) -> str:
    return re.sub(r"(?<=\d)([.,]0+)?(e[-+]?0+)?$", "", fold(tidy(cell)))
