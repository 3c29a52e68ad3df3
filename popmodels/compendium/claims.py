"""Hold what a source prints against what a notebook computes.

`data/claims/<notebook>.csv` has a row per printed value. Its `precision` is the unit of the last
printed digit (0 for an exact value), `formula` for an expression in sympy's notation, or `text`.
Its `note` starts with "erratum:" or "not checkable:" where one of these applies.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from popmodels.display.text import markdown_table, rounded

REPRODUCED, ERRATUM, NOT_CHECKABLE = "reproduced", "erratum", "not checkable"
COLUMNS = ("source", "where", "printed", "computed", "status", "reason", "quantity")


@dataclass(frozen=True)
class Claim:
    """A printed value and its verdict. `shown` is the printed and computed pair as Markdown."""

    source: str
    where: str
    printed: str
    computed: str
    status: str
    reason: str
    quantity: str
    shown: tuple[str, str]


def judge(file: Path, source: str, computed: Mapping[str, Any]) -> list[Claim]:
    """Judge every row of `file`. Raise if a row is unaccounted for, or a value has no row."""
    with file.open(encoding="utf-8", newline="") as lines:
        rows = list(csv.DictReader(lines))
    problems = [
        f"{key} was computed but has no row" for key in computed.keys() - {r["key"] for r in rows}
    ]
    claims = []
    for row in rows:
        expected, _, reason = row["note"].partition(": ")
        if expected not in (ERRATUM, NOT_CHECKABLE):
            expected, reason = REPRODUCED, row["note"]
        place = f"{row['quantity']} ({row['where']})"
        value, shown = "", (row["printed"], "")
        if expected != NOT_CHECKABLE:
            if row["key"] not in computed:
                problems.append(f"nothing computed {row['key']}: {place}")
                continue
            agrees, value, shown = _compare(row["printed"], row["precision"], computed[row["key"]])
            if agrees != (expected == REPRODUCED):
                verdict = "is listed as an erratum but agrees" if agrees else "disagrees"
                problems.append(f"{place} {verdict}: printed {row['printed']}, computed {value}")
        claims.append(
            Claim(
                source,
                row["where"],
                row["printed"],
                value,
                expected,
                reason,
                row["quantity"],
                shown,
            )
        )
    if problems:
        raise ValueError(f"claims of {source}: " + "; ".join(problems))
    return claims


def as_csv(claims: Iterable[Claim]) -> str:
    """The claims with a header row."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([getattr(claim, column) for column in COLUMNS] for claim in claims)
    return text.getvalue()


def as_markdown(claims: list[Claim]) -> str:
    """A tally, and the table of the claims that could be checked."""
    tally = Counter(claim.status for claim in claims)
    rows = [
        [c.where, c.quantity, *c.shown, f"**{c.status}**" if c.status == ERRATUM else c.status]
        for c in claims
        if c.status != NOT_CHECKABLE
    ]
    return (
        f"Reproduced: {tally[REPRODUCED]}. Errata: {tally[ERRATUM]}. "
        f"Not checkable (inputs, dates and illustrations, each listed with its reason in "
        f"`claims.csv`): {tally[NOT_CHECKABLE]}.\n\n"
        + markdown_table(["where", "what", "printed", "computed", "status"], rows)
    )


def _compare(printed: str, precision: str, value: Any) -> tuple[bool, str, tuple[str, str]]:
    """Whether the two agree, the computed value as text, and both as Markdown."""
    if precision == "text":
        return printed == value, str(value), (printed, str(value))
    if precision == "formula":
        return _compare_formulas(printed, value)
    number = float(Fraction(printed))
    slack = float(precision) / 2 + 1e-9 * abs(number) + 1e-12 * (number == 0)
    as_printed = rounded(number) if "e" in printed else printed.replace("-", "−")
    return abs(value - number) <= slack, f"{value:.6g}", (as_printed, rounded(value, 5))


def _compare_formulas(printed: str, value: Any) -> tuple[bool, str, tuple[str, str]]:
    import sympy

    value = sympy.sympify(value)
    # The notebook's own symbols carry assumptions, and names in LaTeX: \beta_{-1} is beta_m1.
    plain = {s: re.sub(r"\W", "", s.name.replace("-", "m")) for s in value.free_symbols}
    formula = sympy.parse_expr(printed, {name: symbol for symbol, name in plain.items()})
    text = str(value.xreplace({symbol: sympy.Symbol(name) for symbol, name in plain.items()}))
    shown = f"${sympy.latex(formula)}$", f"${sympy.latex(value)}$"
    return sympy.simplify(formula - value) == 0, text, shown
