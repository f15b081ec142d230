import math

import numpy as np
import pytest

import gridform as gf
from gridform.geometry import formula
from gridform.geometry.formula import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x^2 + y^2*z", 4 + 9 * 5),
        ("-x**2", -4),
        ("2^3^2", 512),
        ("z = x - y", 6),
        (" x / y\n − z ", 2 / 3 - 5),
        ("atan2(y, x) + ln(e) + arccos(-1) - pi", math.atan2(3, 2) + 1),
        ("+".join(["x"] * 400), 800),
    ],
)
def test_values(text, value):
    assert Formula(text)(2.0, 3.0, 5.0) == pytest.approx(value)


CALLS = [
    f"{name}({'x*y + 1.1' if 'cosh' in name else 'x*y'}{', z' * (len(rule.partials) - 1)})"
    for name, rule in formula._FUNCTIONS.items()
]


@pytest.mark.parametrize("text", [*CALLS, "x/y - z", "x**y", "(-x)**3 * +z", "2**z", "7"])
def test_every_derivative_matches_differences(text):
    points = np.array([[0.3, 0.8, 0.5], [0.9, 0.7, 0.2]])
    parsed = Formula(text)
    slopes = [(parsed(*(points + h).T) - parsed(*(points - h).T)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert parsed.with_gradient(*points.T)[1] == pytest.approx(np.transpose(slopes), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("open('file')", "unknown function"),
        ("x.real", "may hold only"),
        ("[x][0]", "may hold only"),
        ("(lambda: 1)()", "may hold only"),
        ("'text'", "may hold only"),
        ("x < 1", "may hold only"),
        ("sine(x)", "Did you mean 'sin'"),
        ("w + 1", "unknown name 'w'"),
        ("sin(x, y)", "takes 1"),
        ("2x", "2\\*x"),
        ("", "not complete"),
        ("x\0", "not complete"),
        ("x # y", "'#'"),
        ("x = y = z", "more than one"),
        ("9" * 400, "too large"),
        ("x+" * 1000 + "x", "limit is 2000"),
        ("(" * 33 + "x" + ")" * 33, "limit of 32"),
    ],
)
def test_anything_but_arithmetic_is_refused(text, reason):
    with pytest.raises(gf.InputError, match=reason):
        Formula(text)


def test_overflow_and_domain_errors_are_not_numbers():
    assert np.isinf(Formula("9**9**9**9")(0, 0, 0))
    assert np.isnan(Formula("sqrt(x)")(-1, 0, 0))
