"""The error for a file that only its owner can interpret."""

import shlex
from collections.abc import Iterable, Mapping

_CHOICES_SHOWN = 5


class Ambiguous(ValueError):
    """A file can be read in several ways, and one of `choices` for `option` would settle it."""

    def __init__(self, cause: str, option: str, choices: Iterable[object]) -> None:
        self.cause, self.option, self.choices = cause, option, list(choices)
        super().__init__(cause, option, self.choices)

    def at(self, place: str) -> "Ambiguous":
        """The same error, saying first where in the file it arose."""
        return Ambiguous(f"{place}: {self.cause}", self.option, self.choices)

    def __str__(self) -> str:
        return self._message([f"{self.option}={choice!r}" for choice in self.choices])

    def for_command_line(self) -> str:
        """The message with the option spelled as a flag."""
        return self._message([self._flag(choice) for choice in self.choices])

    def _flag(self, choice: object) -> str:
        if isinstance(choice, Mapping):
            return " ".join(self._flag(f"{key}={value}") for key, value in choice.items())
        return f"--{self.option} {shlex.quote(str(choice))}"

    def _message(self, settings: list[str]) -> str:
        more = " or another" if len(settings) > _CHOICES_SHOWN else ""
        return f"{self.cause}; settle it with {' or '.join(settings[:_CHOICES_SHOWN])}{more}"
