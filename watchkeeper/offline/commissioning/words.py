"""Gives numbers to the words of word-valued tags, such as OPEN and CLOSED, so that they can be read."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ingest.logs import LogOptions, LogSummary
from ingest.logs.values import parse_words
from ingest.reading import Readings
from ingest.tables.words import fold
from watchkeeper.offline.logs import open_log, with_words
from watchkeeper.site.schema import Site

# The words for 0 and for 1. Both are given once either is seen, since a healthy log may never show the other.
_PAIRS = (
    (("open", "opened"), ("closed", "close", "shut")),
    (("stopped", "stop"), ("running", "run")),
    (("normal", "ok", "healthy", "clear"), ("alarm", "trip", "tripped")),
    (("inactive", "disabled"), ("active", "enabled")),
)


class _NewWordsError(Exception):
    """Ends a reading of the log before its first batch."""


class WordedLogs:
    """Opens logs. One with words that have no number yet is read again, once they have."""

    def __init__(self, options: LogOptions, site: Site | None = None) -> None:
        self._site = site
        self._options = options
        own = site.words if site else {}
        # Those of `--words` are kept too, or the site file could not read the next log or a gateway.
        declared = set(map(fold, own))
        self.words = own | {word: number for word, number in parse_words(options.words).items() if word not in declared}
        self.tags: set[str] = set()

    def open(self, log: Path) -> Iterator[Readings]:
        if str(log) != "-" and (log.is_file() or not log.exists()):  # A pipe cannot be read twice.
            try:
                yield from open_log(log, self._with_words(), self._site, self._number)
            except _NewWordsError:
                pass
            else:
                return
        yield from open_log(log, self._with_words(), self._site)

    def _with_words(self) -> LogOptions:
        return replace(self._options, words=with_words(self._options.words, self.words))

    def _number(self, summary: LogSummary) -> None:
        found = {tag: words for tag, words in summary.words.items() if all(map(_is_a_state, words))}
        if found:
            self.tags |= found.keys()
            self.words = _numbered((word for words in found.values() for word in words), self.words)
            raise _NewWordsError


def _is_a_state(word: str) -> bool:
    return 0 < len(word) <= 40 and word.isprintable() and "," not in word


def _numbered(words: Iterable[str], known: Mapping[str, float]) -> dict[str, float]:
    """A word that has a number keeps it, since the site's indicators were written for that."""
    numbers = {fold(word): number for word, number in known.items()}
    had = set(numbers)
    for word in words:
        for pair in (pair for pair in _PAIRS if word in (*pair[0], *pair[1])):
            for usual, synonyms, opposites in ((0.0, pair[0], pair[1]), (1.0, pair[1], pair[0])):
                number = _number_of_state(synonyms, opposites, usual, numbers)
                numbers |= {each: number for each in synonyms if each not in numbers}
        numbers.setdefault(word, max([*numbers.values(), 1.0]) + 1)
    return {**known, **{word: number for word, number in numbers.items() if word not in had}}


def _number_of_state(
    synonyms: Iterable[str], opposites: Iterable[str], usual: float, numbers: Mapping[str, float]
) -> float:
    if given := [numbers[word] for word in synonyms if word in numbers]:
        return given[0]
    return 1 - usual if any(numbers.get(word) == usual for word in opposites) else usual
