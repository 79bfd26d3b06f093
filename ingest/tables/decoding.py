"""Text in any encoding and with any line ends, as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ingest.errors import InputError
from ingest.tables.doubt import UnsettledError
from ingest.tables.source import Source

MAX_LINE_BYTES = 4 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western text has an accent or a degree sign here and there. Other scripts' code pages give long runs of high bytes.
_OTHER_SCRIPT = re.compile("[^\x00-\x7f]{3}")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


class Chunk(NamedTuple):
    line: int  # The number of its first line.
    data: bytes
    line_ends: int

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().removesuffix("\n").split("\n"), self.line)


class Text:
    def __init__(self, source: Source, encoding: str | None, note: Callable[[str], None]) -> None:
        self.name = source.name
        self._source = source
        self._note = note
        start = next(source.chunks(), b"")[:4096]
        self._encoding = _marked_encoding(start) or _checked(encoding)
        beginning = start.decode(self._encoding or "utf-8", "replace")
        if len(_CONTROL.findall(beginning)) > 8 + len(beginning) // 20 and not beginning.startswith("spBv1.0"):
            raise InputError(f"{self.name}: this is not text, nor an .xlsx workbook")

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def chunks(self, also_after: bytes = b"\n") -> Iterator[Chunk]:
        """Each ends with a line, or after `also_after` where a line is longer than a chunk."""
        line = 1
        rest = b""
        for data in self._in_utf8():
            data = rest + data
            if b"\r" in data:
                body = data.rstrip(b"\r")  # Its line feed may be in the next chunk.
                data = _with_line_feeds(body) + data[len(body) :][:2]
            if b"\0" in data:  # A logger that loses power leaves whole blocks of them.
                data = re.sub(b"\0\0+", b"\0", data)
            end = data.rfind(b"\n") + 1 or data.rfind(also_after) + 1
            if (data.find(b"\n") + 1 or end or len(data)) > MAX_LINE_BYTES:
                raise InputError(f"{self.place(line)}: longer than the limit of {MAX_LINE_BYTES // 2**20} MiB a line")
            data, rest = data[:end], data[end:]
            if data:
                chunk = Chunk(line, self._repaired(data, line), _line_ends(data))
                yield chunk
                line += chunk.line_ends
        if rest := _with_line_feeds(rest.rstrip(b"\x1a\0")):
            yield Chunk(line, self._repaired(rest, line), rest.count(b"\n"))

    def lines(self) -> Iterator[tuple[int, str]]:
        for chunk in self.chunks():
            yield from chunk.lines()

    def _in_utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)("replace") if self._encoding else None
        for position, data in enumerate(self._source.chunks()):
            data = decoder.decode(data).encode(errors="replace") if decoder else data
            yield data if position else data.removeprefix(codecs.BOM_UTF8)

    def _repaired(self, data: bytes, first_line: int) -> bytes:
        if data.isascii():
            return data
        text = data.decode(errors="surrogateescape")
        if not _STRAY_BYTE.search(text):
            return data
        for number, line in enumerate(text.split("\n"), first_line):
            is_foreign = any(_STRAY_BYTE.search(run) for run in _OTHER_SCRIPT.findall(line))
            if is_foreign and not _CONTROL.search(
                line
            ):  # With control characters it is noise, and only spoils its row.
                raise UnsettledError(
                    f"{self.place(number)}: this is not UTF-8, and the file does not say which encoding it has",
                    "name it with --encoding, such as cp1251, cp932 or gbk",
                )
        self._note("bytes that are not UTF-8 were read as Windows-1252; use --encoding if that is wrong")
        return text.translate(_WESTERN).encode()


def _line_ends(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))  # Ten times as fast as `bytes.count`.


def _with_line_feeds(data: bytes) -> bytes:
    # Two returns before a feed are what a CSV writer in text mode leaves on Windows.
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _marked_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _checked(encoding: str | None) -> str | None:
    if not encoding:
        return None
    try:
        b"\xff\xfe".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not a text encoding; try cp1252, cp1251 or cp932") from None
    name = codecs.lookup(encoding).name
    return f"{name}-le" if name in ("utf-16", "utf-32") else name  # Without a mark, Windows' byte order.
