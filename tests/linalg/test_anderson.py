"""Anderson's mixing ends a linear iteration in as many steps as it has distinct eigenvalues."""

import numpy as np
import pytest

from gridform.linalg.anderson import Anderson
from gridform.linalg.kernels import switch

SIZE = 3_005
# The plain iteration diverges along the last two.
RATES = np.resize([0.7, 0.1, -0.6, 1.5, -1.4], SIZE)


@pytest.fixture(autouse=True, params=["on", "off"])
def _kernels(request, monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", request.param)
    if request.param == "on":
        if not switch.allowed():
            pytest.skip("The kernels are not available.")
        monkeypatch.setattr(Anderson, "_mixed", None)


def iterate(mixer, answer, steps):
    point = np.zeros(SIZE)
    for _ in range(steps):
        point = mixer.next(point, (1 - RATES) * (answer - point))
    return point


def test_five_rates_take_six_steps():
    answer = np.random.default_rng(0).normal(size=SIZE)
    assert np.abs(iterate(Anderson(SIZE), answer, 5) - answer).max() > 0.1
    assert iterate(Anderson(SIZE), answer, 6) == pytest.approx(answer, abs=1e-3)
    assert iterate(Anderson(SIZE), answer, 25) == pytest.approx(answer, abs=1e-9)


def test_steps_carried_over_solve_a_like_problem_at_once_and_a_restart_forgets_them():
    mixer, answer = Anderson(SIZE), np.random.default_rng(0).normal(size=SIZE)
    iterate(mixer, answer, 6)
    mixer.carry_over()
    assert iterate(mixer, 2 * answer, 1) == pytest.approx(2 * answer, abs=1e-3)
    mixer.restart()
    assert iterate(mixer, answer, 1) == pytest.approx((1 - RATES) * answer)


@pytest.mark.parametrize("size", [0.0, 1e200])
def test_changes_of_no_size_or_beyond_measure_give_the_plain_step(size):
    mixer, point = Anderson(SIZE), np.ones(SIZE)
    with np.errstate(all="ignore"):
        mixer.next(point, np.zeros(SIZE))
        assert (mixer.next(point, np.full(SIZE, size)) == 1 + size).all()
