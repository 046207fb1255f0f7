"""A text mesh as a run of words, for the formats that count their items and do not mind where lines end."""

import re
from typing import Any

import numpy as np

from particlecell.errors import InputError
from particlecell.geometry.simplices import Array


class Words:
    def __init__(self, text: str, kind: str) -> None:
        """`kind` names the format in errors. A # starts a comment."""
        self._words, self._kind, self._next = re.sub(r"#.*", "", text).split(), kind, 0

    def fault(self, reason: str) -> InputError:
        return InputError(f"is {self._kind} that {reason}; export it again")

    def peek(self) -> str:
        return self._words[self._next] if self._next < len(self._words) else ""

    def take(self, count: int) -> list[str]:
        if not 0 <= count <= len(self._words) - self._next:
            raise self.fault("is cut off or damaged")
        self._next += count
        return self._words[self._next - count : self._next]

    def numbers(self, count: int, kind: Any = np.int64) -> Array:
        words = self.take(count)
        try:
            return np.array(words, dtype=kind)
        except (ValueError, OverflowError) as error:
            raise self.fault(f"has something else where a number belongs ({error!s:.80})") from None

    def whole(self) -> int:
        return int(self.numbers(1)[0])

    def skip_past(self, *wanted: str) -> str:
        """Go on to just after the next of some words, and return that. With none left, return ""."""
        while (word := self.peek()) and word not in wanted:
            self._next += 1
        self._next += bool(word)
        return word
