"""The project's exact solutions, against published values and independent tables."""

import numpy as np
import pytest
from helpers import reference
from scipy.special import j0
from walks import walk

from pardist._studies import exact


def by_knudsen(table):
    for pair in np.unique(table[["kn_resistive", "kn_normal"]]):
        yield table[table[["kn_resistive", "kn_normal"]] == pair], 1 / pair[0], 1 / pair[1]


@pytest.mark.parametrize(("knudsen", "flux"), [(10, 0.9157), (1, 0.5534), (0.1, 0.1167)])
def test_film_gives_heaslet_and_warming(knudsen, flux):
    assert 4 * exact.film(np.zeros(1), 1 / knudsen, 0)[1] == pytest.approx(flux, abs=6e-5)


def test_heated_film_sends_half_to_each_wall():
    assert exact.film(np.zeros(1), 1, 2, source=3, left=0)[1] == pytest.approx(-1.5, abs=1e-10)


def test_weak_normal_scattering_tends_to_fuchs_and_sondheimer():
    y = np.linspace(0.01, 0.5, 5)
    np.testing.assert_allclose(exact.in_plane(y, 2, 1e-4), exact.in_plane(y, 2, 0), atol=1e-5)


def test_ballistic_grating_is_a_sinc():
    times = np.linspace(0, 2, 11)
    np.testing.assert_allclose(exact.grating(times, 0, 0), np.sinc(2 * times), atol=1e-10)
    assert abs(exact.grating(times, 0, 0) - j0(2 * np.pi * times)).max() > 0.1


def test_film_table():
    for rows, *rates in by_knudsen(reference("film")):
        temperature, flux = exact.film(rows["x"], *rates)
        np.testing.assert_allclose(temperature, rows["temperature"], atol=1e-6)
        np.testing.assert_allclose(flux, rows["heat_flux"], rtol=1e-6)


def test_grating_table():
    for rows, *rates in by_knudsen(reference("grating")):
        np.testing.assert_allclose(
            exact.grating(rows["time"], *rates), rows["amplitude"], atol=1e-6
        )


def test_in_plane_table():
    for rows, *rates in by_knudsen(reference("in_plane")):
        np.testing.assert_allclose(exact.in_plane(rows["y"], *rates), rows["heat_flux"], rtol=1e-5)


def test_square_table():
    for knudsen, x, y, temperature, _ in reference("square")[[0, 2, 5]]:
        assert walk((x, y), knudsen, 100_000) == pytest.approx(temperature, abs=5e-3)
