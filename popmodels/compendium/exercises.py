"""Exercises whose numbers are the source's by default, and drawn afresh for each student."""

import hashlib
import json
import math
import numbers
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popmodels import _checks
from popmodels.display.text import rounded, say

_PLACEHOLDER = re.compile(r"\[\[(\w+)\]\]")

# An answer is sealed as the nearest rung of a logarithmic ladder. A student's may be ten rungs
# off, or 0.5%, which is the most that rounding to three digits can cost.
_RUNG = 0.0005
_RUNGS_ALLOWED = 10


@dataclass(frozen=True)
class Given:
    """A number in an exercise: its usual value, and those that a student's sheet may have."""

    usual: Any
    choices: Sequence[Any]

    def __post_init__(self) -> None:
        if not len(self.choices):
            raise ValueError(f"choices must hold at least one value; got {self.choices!r}")

    @classmethod
    def between(cls, usual: float, low: float, high: float, step: float = 1) -> "Given":
        """Choices from `low` to `high`, both included."""
        _checks.number("high", high, at_least=_checks.number("low", low))
        count = math.floor((high - low) / _checks.number("step", step, above=0) + 1e-9) + 1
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
        for name, value in given.items():
            if not isinstance(value, Given):
                raise ValueError(f"{label}: {name} must be a Given; got {value!r}")
            if name in ("label", "title", "text", "given", "answer", "answers", "markdown"):
                raise ValueError(f"{label}: an exercise has its own {name}; rename that Given")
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
        stop = "" if self.title.endswith(("?", "!", ".")) else "."
        return f"**{self.label}. {self.title}{stop}** {self.text}"

    def answer(self, **values: float) -> None:
        """Record and show the answers. Name each so that a student knows what it stands for."""
        self.answers |= {name: float(value) for name, value in values.items()}
        parts = [f"{name.replace('_', ' ')} = **{rounded(x)}**" for name, x in values.items()]
        say("**Answer:** " + "; ".join(parts) + ".")


class Checker:
    """Tells a student whether an answer is right, knowing only its `seal`."""

    def __init__(self, salt: str, seals: Mapping[str, Mapping[str, str]]) -> None:
        self._salt, self._seals = salt, seals

    def __call__(self, label: str, /, **answers: float | None) -> None:
        """Print "right" or "not yet" for each answer. Three significant digits are enough."""
        if label not in self._seals:
            raise _checks.unknown("exercise", label, self._seals)
        for name, value in answers.items():
            if name not in self._seals[label]:
                raise _checks.unknown("answer", name, self._seals[label])
            print(f"{name}: {self._verdict(label, name, value)}")

    def _verdict(self, label: str, name: str, value: Any) -> str:
        if value is None:
            return "put your answer in place of None"
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, numbers.Real):
            return f"give one number; got {value!r}"
        shifts = range(-_RUNGS_ALLOWED, _RUNGS_ALLOWED + 1)
        near = {seal(self._salt, label, name, float(value), shift) for shift in shifts}
        return "right" if self._seals[label][name] in near else "not yet"


def seal(salt: str, label: str, name: str, value: float, shift: int = 0) -> str:
    """A hash of an answer. It hides the answer from a reader, though not from a search."""
    rung = str(value + 0.0)
    if value and math.isfinite(value):
        rung = f"{value > 0} {round(math.log(abs(value)) / _RUNG) + shift}"
    return hashlib.sha256(f"{salt}/{label}/{name}/{rung}".encode()).hexdigest()[:16]


def as_json(exercises: Mapping[str, Exercise]) -> str:
    """What a handout needs to know of these exercises, to carry it out of the kernel."""
    return json.dumps(
        [
            {
                "label": exercise.label,
                "question": exercise.markdown,
                "given": {name: _spell(value) for name, value in exercise.given.items()},
                "answers": exercise.answers,
            }
            for exercise in exercises.values()
        ]
    )


def _spell(value: Any) -> str:
    """A given value with all its digits, so that the sheet shows what the key was worked from."""
    if isinstance(value, tuple | list):
        return ", ".join(map(_spell, value))
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    return str(value)
