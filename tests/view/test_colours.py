import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridform.model.colours import signed_bands, size_bands, utilisation_bands


def colours_of(values, make=signed_bands):
    bands = make(np.asarray(values, dtype=float))
    return [bands.colours[place] for place in bands.of(np.asarray(values, dtype=float))]


def test_a_net_in_tension_uses_the_whole_scale():
    narrow, wide = colours_of(np.linspace(52, 58, 99)), colours_of(np.linspace(1, 900, 99))
    assert len(set(narrow)) == 9
    assert set(narrow) == set(wide)


def test_one_heavy_cable_and_a_mast_leave_the_net_its_colours():
    assert len(set(colours_of([*np.linspace(4, 9, 200), 900, -3000])[:200])) >= 4


def test_round_off_makes_no_pattern():
    noise = np.random.default_rng(0).normal(size=50) * 1e-12
    assert len(set(colours_of(2 + noise))) == 1
    assert len(set(colours_of([*(20 + noise), 10, 19, 21, 30])[:50])) == 1
    assert len(set(colours_of([*noise, 1])[:50])) == 1


def test_only_what_fails_has_the_last_colour():
    *passing, failing = colours_of([0, 95, 100, 100.1], utilisation_bands)
    assert failing not in passing
    assert colours_of([np.inf], utilisation_bands) == [failing]


@given(st.lists(st.floats(-1e9, 1e9).map(lambda each: round(each, 5)), min_size=1, max_size=40))
def test_each_value_is_between_the_labels_of_its_band(listed):
    for make, values in (signed_bands, np.array(listed)), (size_bands, np.abs(listed)):
        bands = make(values)
        assert len(bands.edges) == len(bands.colours) + 1
        labels = {at: float(words.replace(",", "")) for at, words in bands.ticks}
        for value, band in zip(values, bands.of(values), strict=True):
            slack = 6e-3 * abs(value) + 1e-6 * np.abs(values).max()
            assert (
                labels.get(band, -np.inf) - slack <= value <= labels.get(band + 1, np.inf) + slack
            )
            assert labels.get(band + 0.5, value) == pytest.approx(value, abs=slack * 1.4)
