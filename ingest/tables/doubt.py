"""What a file leaves open, such as whether 01/02/2026 is in January: settled by the file itself, or by its user."""

from collections.abc import Collection, Mapping
from typing import TypeVar

from ingest.errors import InputError

T = TypeVar("T")


class UnsettledError(InputError):
    """The file can be read in more than one way. `cause` is the message without the flag that would settle it."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}; {advice}")
        self.cause = cause


class Doubt:
    """One choice that holds for a whole file, though the cell that proves it may come last.

    Until then each ambiguous cell is read by a guess. `settle` then says whether the guesses stand.
    """

    def __init__(self, choices: Collection[str], given: str | None, question: str, advice: str) -> None:
        self.given = given
        self.possible = [given] if given else list(choices)
        self._question = question
        self._advice = advice
        self._proofs: list[str] = []
        self._guesses: set[str] = set()
        self._habits: set[str | None] = set()
        self._first_guessed = ""

    def narrow(self, allowed: Collection[str], cell: str) -> None:
        """`cell`, which is described with its place, makes sense only under the `allowed` choices."""
        kept = [choice for choice in self.possible if choice in allowed]
        if not self.given and kept != self.possible:
            self.possible = kept
            self._proofs.append(cell)

    def guess(self, meanings: Mapping[str, T], cell: str, habit: str | None = None) -> T:
        """The likely meaning of an ambiguous cell. `habit` is what such cells mean if the file proves nothing."""
        candidates = [choice for choice in self.possible if choice in meanings] or list(meanings)
        choice = habit if habit in candidates else candidates[0]
        self._guesses.add(choice)
        self._habits.add(habit)
        if not self._first_guessed:
            self._first_guessed = cell
        return meanings[choice]

    def settle(self) -> str | None:
        """The choice with which the file must be read again, or None if every guess was right."""
        if self.given or not self._guesses:
            return None
        if len(self.possible) == 1:
            choice = self.possible[0]
        elif len(self._habits) == 1 and (habit := next(iter(self._habits))):
            choice = habit
        else:
            proof = "nothing else in the file settles it"
            if not self.possible:
                proof = f"the file has it both ways ({'; '.join(self._proofs)})"
            raise UnsettledError(f"{self._first_guessed} {self._question}, and {proof}", self._advice)
        return None if self._guesses == {choice} else choice
