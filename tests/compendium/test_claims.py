import pytest
import sympy

from popmodels.compendium.claims import as_csv, judge


@pytest.fixture
def verdicts(tmp_path):
    def run(*rows, **computed):
        file = tmp_path / "claims.csv"
        file.write_text("\n".join(["key,where,quantity,printed,precision,note", *rows]))
        return judge(file, "Source", computed)

    return run


def test_each_kind_of_row_gets_its_status(verdicts):
    claims = verdicts(
        "a,p. 1,rate,0.524,0.001,",
        "b,p. 2,count,1898,0,erratum: wrong season",
        ",p. 3,year,1937,,not checkable: a date",
        a=0.5244,
        b=1325,
    )
    assert as_csv(claims).splitlines() == [
        "source,where,printed,computed,status,reason,quantity",
        "Source,p. 1,0.524,0.5244,reproduced,,rate",
        "Source,p. 2,1898,1325,erratum,wrong season,count",
        "Source,p. 3,1937,,not checkable,a date,year",
    ]


@pytest.mark.parametrize(
    ("row", "computed", "message"),
    [
        ("a,p. 1,rate,0.524,0.001,", {"a": 0.5246}, "disagrees"),
        ("a,p. 1,rate,0.524,0.001,", {"a": float("nan")}, "disagrees"),
        ("a,p. 1,rate,0.524,0.001,", {}, "nothing computed a"),
        ("a,p. 1,rate,0.524,0.001,", {"a": 0.524, "b": 1}, "b was computed but has no row"),
        ("a,p. 1,rate,0.524,0.001,erratum: slip", {"a": 0.524}, "erratum but agrees"),
        ("a,p. 1,law,binomial,text,", {"a": "geometric"}, "disagrees"),
        ("a,p. 1,drift,2*x,formula,", {"a": -2 * sympy.Symbol("x")}, "disagrees"),
    ],
)
def test_anything_unaccounted_for_stops_the_run(verdicts, row, computed, message):
    with pytest.raises(ValueError, match=message):
        verdicts(row, **computed)


def test_formulas_agree_whatever_their_arrangement(verdicts):
    x, beta = sympy.Symbol("x", positive=True), sympy.Symbol(r"\beta_{-1}")
    (claim,) = verdicts("a,p. 1,drift,beta_m1*x - x**2,formula,", a=x * (beta - x))
    assert (claim.status, claim.computed) == ("reproduced", "x*(beta_m1 - x)")
