import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stormtail
from stormtail import StormtailError
from stormtail.models.design import matrix
from stormtail.models.formula.terms import parse
from tests.stormtail.oracles import codes

RNG = np.random.default_rng(0)
DATA = {name: RNG.uniform(1, 2, 24) for name in ("a", "b", "c", "sea level")}
DATA |= {"f": np.tile([1.0, 2.0, 3.0], 8), "g": np.array(["wet", "dry"] * 12, dtype=object)}
DATA["year_share"] = np.arange(24) / 24
Y = RNG.gumbel(size=24)


def columns(text):
    formula = parse(text)
    formula.require_variables(DATA)
    states = matrix.learn(formula, DATA, 24)
    return dict(
        zip(
            matrix.column_names(formula, states),
            matrix.build(formula, states, DATA, 24).T,
            strict=True,
        )
    )


# The names are those of R's model.matrix, but for "(Intercept)".
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("~ 1", "Intercept"),
        ("a*b", "Intercept a b a:b"),
        ("~ a:b + c", "Intercept c a:b"),
        ("~ b:a + a:b + a", "Intercept a b:a"),
        ("~ (a + b + c)^2 - a:c", "Intercept a b c a:b b:c"),
        ("~ a * (b + c)", "Intercept a b c a:b a:c"),
        ("~ -1 + a", "a"),
        ("~ a - 1", "a"),
        ("~ 0 + a + 1", "Intercept a"),
        ("~ I(a**2) + I(a ^ 2)", "Intercept I(a^2)"),
        ("~ factor(f)", "Intercept factor(f)2 factor(f)3"),
        ("~ 0 + g + factor(f)", "gdry gwet factor(f)2 factor(f)3"),
        ("~ a:g", "Intercept a:gdry a:gwet"),
        ("~ a * g", "Intercept a gwet a:gwet"),
        (
            "~ g + g:factor(f)",
            "Intercept gwet gdry:factor(f)2 gwet:factor(f)2 gdry:factor(f)3 gwet:factor(f)3",
        ),
        ("~ factor(a>1.5)", "Intercept factor(a>1.5)TRUE"),
        ("~ poly(a, 2)", "Intercept poly(a,2)1 poly(a,2)2"),
    ],
)
def test_terms_are_those_of_r(text, names):
    assert [name.replace(" ", "") for name in columns(text)] == names.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(-a^2)", -(DATA["a"] ** 2)),
        ("I(2^-a^2)", 2 ** -(DATA["a"] ** 2)),
        ("I(a - b - c/2*4)", DATA["a"] - DATA["b"] - 2 * DATA["c"]),
        ("I(a > 1.5 & !b > 1.5)", (DATA["a"] > 1.5) & (DATA["b"] <= 1.5)),
        ("cos(2*pi*a):log(b)", np.cos(2 * np.pi * DATA["a"]) * np.log(DATA["b"])),
        ("pmax(a - 1.5, 0, b - 1.9)", np.max([DATA["a"] - 1.5, 0 * Y, DATA["b"] - 1.9], axis=0)),
        ("sqrt(abs(exp(`sea level`)))", np.exp(DATA["sea level"] / 2)),
    ],
)
def test_arithmetic(text, expected):
    assert_allclose(*columns(f"~ 0 + {text}").values(), expected)


def test_poly_is_the_qr_of_the_powers():
    q, r = np.linalg.qr(np.vander(DATA["a"] - 1.5, 5, increasing=True))
    assert_allclose(
        np.column_stack(list(columns("0 + poly(a, 4)").values())),
        (q * np.sign(np.diag(r)))[:, 1:],
        atol=1e-10,
    )


def test_harmonics():
    found = columns("harmonics(2)")
    assert_allclose(found["harmonics(2)sin1"], np.sin(2 * np.pi * DATA["year_share"]))
    assert_allclose(found["harmonics(2)cos2"], np.cos(4 * np.pi * DATA["year_share"]))


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("~ a +", "invalid_formula", "character 6"),
        ("~ (a", "invalid_formula", "Expected ')'"),
        ("y ~ a", "invalid_formula", "Nothing goes before"),
        ("~ a $ b", "invalid_formula", "▶$"),
        ("~ sqr(a)", "invalid_formula", "Did you mean 'sqrt'"),
        ("~ __import__('os')", "invalid_formula", "no function"),
        ("~ a / b", "invalid_formula", "inside I()"),
        ("~ 2 * a", "invalid_formula", "inside I()"),
        ("~ 0", "invalid_formula", "fixed"),
        ("~ log(a - 5)", "invalid_formula", "undefined"),
        ("~ I(log(a - 5) > 0)", "invalid_formula", "undefined"),
        ("~ I(9^9^9^9)", "invalid_formula", "undefined"),
        ("~ I(g + 1)", "invalid_formula", "is text"),
        ("~ poly(a, 1e9)", "invalid_formula", "from 1 to 12"),
        ("~ log(poly(a, 2))", "invalid_formula", "on its own"),
        ("(" * 100 + "a" + ")" * 100, "invalid_formula", "nest"),
        ("a+" * 900 + "a", "invalid_formula", "operators"),
        ("(" + "+".join(f"x{k}" for k in range(30)) + ")^20", "invalid_formula", "terms"),
        ("~ `sea levle`", "unknown_variable", "Did you mean 'sea level'"),
        ("~ month", "unknown_variable", "`times`"),
        ("~ a + b + I(a - b)", "collinear_terms", "'I(a - b)' only repeats 'a', 'b'"),
        ("~ I(a > 9)", "collinear_terms", "always 0"),
        ("~ factor(a > 9)", "collinear_terms", "one level"),
        ("~ poly(f, 3)", "collinear_terms", "4 distinct"),
        ("~ factor(a):factor(b):factor(c)", "too_few_values", "simplify"),
    ],
)
def test_faults_are_named(text, code, words):
    with pytest.raises(StormtailError) as caught:
        stormtail.fit(Y, covariates=DATA, location=text)
    assert caught.value.code == code
    assert words in caught.value.detail


def test_a_power_outside_i_is_flagged():
    assert "formula_power" in codes(
        stormtail.fit(Y, "gumbel", covariates=DATA, location="~ a^2").result
    )


PIECES = [
    *"abfg+-*:^(),~`=<!&' 0129.",
    "I(",
    "log(",
    "poly(",
    "factor(",
    "harmonics(",
    "pmin(",
    "pi",
    "1e999",
    "\x00",
    "é",
    "ns(",
    "cs(",
    "lag(",
    "df=",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_finite_columns_or_a_refusal(text):
    try:
        outcome = all(np.isfinite(column).all() for column in columns(text).values())
    except StormtailError as error:
        outcome = error.code in ("invalid_formula", "unknown_variable", "collinear_terms")
    assert outcome
