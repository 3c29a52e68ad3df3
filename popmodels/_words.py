"""Wording that notes and reports share."""

from collections.abc import Iterable


def listed(items: Iterable[str], most: int = 12) -> str:
    """A list in words, cut short if it is long."""
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
