"""Exercises whose numbers are the source's by default, and drawn afresh for each student."""

import hashlib
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popmodels.display.text import rounded, say

_PLACEHOLDER = re.compile(r"\[\[(\w+)\]\]")


@dataclass(frozen=True)
class Given:
    """A number in an exercise: its usual value, and those that a student's sheet may have."""

    usual: Any
    choices: Sequence[Any]

    @classmethod
    def between(cls, usual: float, low: float, high: float, step: float = 1) -> "Given":
        """Choices from `low` to `high`, both included."""
        count = round((high - low) / step) + 1
        return cls(usual, [round(low + i * step, 12) for i in range(count)])

    def pick(self, label: str) -> Any:
        """The choice for `label`. A hash, unlike a generator, is the same in every release."""
        digest = hashlib.sha256(label.encode()).digest()
        return self.choices[int.from_bytes(digest[:8]) % len(self.choices)]


class Exercise:
    """A posed question. Its given numbers are attributes, and `answer` records the results."""

    def __init__(
        self, label: str, title: str, text: str, given: Mapping[str, Given], variant: str | None
    ) -> None:
        if (slots := set(_PLACEHOLDER.findall(text))) != set(given):
            odd = ", ".join(sorted(slots ^ set(given)))
            raise ValueError(f"{label}: {odd} must be both a [[slot]] in the text and a Given")
        self.label, self.title = label, title
        self.given = {
            name: value.usual if variant is None else value.pick(f"{variant}/{label}/{name}")
            for name, value in given.items()
        }
        body = textwrap.dedent(text).strip()
        self.text = _PLACEHOLDER.sub(lambda slot: _spell(self.given[slot[1]]), body)
        self.answers: dict[str, float] = {}

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["given"][name]
        except KeyError:
            raise AttributeError(f"this exercise gives no {name!r}") from None

    @property
    def markdown(self) -> str:
        """The question as it is shown."""
        return f"**{self.label}. {self.title}.** {self.text}"

    def answer(self, **values: float) -> None:
        """Record and show the answers. Name each so that a student knows what it stands for."""
        self.answers |= {name: float(value) for name, value in values.items()}
        parts = [f"{name.replace('_', ' ')} = **{rounded(x)}**" for name, x in values.items()]
        say("**Answer:** " + "; ".join(parts) + ".")


def _spell(value: Any) -> str:
    """A given value with all its digits, so that the sheet shows what the key was worked from."""
    if isinstance(value, tuple):
        return ", ".join(map(_spell, value))
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    return str(value)
