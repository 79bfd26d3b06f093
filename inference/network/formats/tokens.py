"""A cursor over the words, quoted strings and punctuation of a text format."""

import re

from ingest.documents import STRAY_BYTE
from ingest.errors import InputError

_MOST_MARKS = 1_000
_QUOTED = r'"(?:[^"\\]|\\.)*+"'


class Tokens:
    """Strings keep their quotes, so that punctuation inside one is never taken for syntax.

    `comment` matches a whole comment. `comment_start` ends a word too, since a comment needs no space before it.
    These formats declare no encoding, and the programs that write them use the computer's own code page.
    """

    def __init__(self, text: str, punctuation: str, comment: str, comment_start: str) -> None:
        marks = re.escape(punctuation)
        word = rf'(?:(?!{comment_start})[^\s"{marks}])++'
        self._pattern = re.compile(rf"(?:\s+|{comment})*+({_QUOTED}|[{marks}]|{word}|\"|\Z)", re.DOTALL)
        self._text = re.sub(r"\r\n?", "\n", text)
        self._punctuation = frozenset(punctuation)
        self.warnings: list[str] = []
        self._start = self._end = 0
        self.next = ""  # Empty at the end of the text.
        self._advance()

    def take(self, *expected: str) -> str:
        token = self.next
        if not token or (expected and token not in expected):
            raise self.unexpected(" or ".join(map(repr, expected)) or "more")
        self._advance()
        return token

    def skip(self, token: str) -> bool:
        """Take this token if it is next."""
        return self.next == token and bool(self.take())

    def name(self) -> str:
        if not self.next or self.next in self._punctuation:
            raise self.unexpected("a name")
        token = self.take()
        return re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token[0] == '"' else token

    def names(self, end: str, between: str = "") -> list[str]:
        """The names up to `end`, which is taken too. Punctuation in `between` is passed over."""
        found = []
        passed = 0
        while not self.skip(end):
            if self.next and self.next in between:
                if (passed := passed + 1) > _MOST_MARKS:
                    raise self.error(f"over {_MOST_MARKS} brackets or commas in a row")
                self.take()
            elif self.next and self.next not in self._punctuation:
                found.append(self.name())
                passed = 0
            else:
                raise self.unexpected(repr(end))
        return found

    def unexpected(self, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, but " + (f"found {self.next!r:.40}" if self.next else "the file ends"))

    def error(self, cause: str) -> InputError:
        return InputError(self._placed(cause))

    def _placed(self, text: str) -> str:
        return f"line {self._text.count(chr(10), 0, self._start) + 1}: {text}"

    def _advance(self) -> None:
        found = self._pattern.match(self._text, self._end)
        assert found, "every character starts some token"
        self.next = found[1]
        self._start, self._end = found.span(1)
        if not self.next.isascii() and STRAY_BYTE.search(self.next):
            # Latin-1 for the five bytes that Windows-1252 lacks, so that different names stay different.
            raw = self.next.encode(errors="surrogateescape")
            self.next = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in raw)
            if not self.warnings:
                cause = f"this is not UTF-8, and was read as Windows-1252: {self.next!r:.40}"
                self.warnings.append(self._placed(f"{cause}; if that is wrong, save the file as UTF-8"))
        if self.next == '"':
            raise self.error("this quote is never closed")


def quote(text: str) -> str:
    return '"' + "".join(each if each.isprintable() else " " for each in re.sub(r'(["\\])', r"\\\1", text)) + '"'
