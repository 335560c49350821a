"""Our water is that of IAPWS-IF97, as python3-iapws and the standard's own table give it."""

import ctypes
import math
import subprocess

import pytest
from iapws import IAPWS97

from conftest import ROOT


def test_enthalpy_and_density(tmp_path):
    subprocess.run(["cc", "-shared", "-fPIC", "-I", ROOT / "src", ROOT / "src/heat/water.c", "-o",
                    tmp_path / "water.so"], check=True)
    water = ctypes.CDLL(tmp_path / "water.so")
    enthalpy, density = water.water_enthalpy, water.water_density
    for function in enthalpy, density:
        function.argtypes, function.restype = [ctypes.c_double] * 2, ctypes.c_double

    for kelvin, mpa, h, v in [(300, 3, 115.331273, 0.00100215168),
                              (300, 80, 184.142828, 0.000971180894),
                              (500, 3, 975.542239, 0.00120241800)]:
        assert enthalpy(kelvin - 273.15, mpa) == pytest.approx(h, rel=1e-8)
        assert density(kelvin - 273.15, mpa) == pytest.approx(0.001 / v, rel=1e-8)

    states = [(celsius, mpa, IAPWS97(T=celsius + 273.15, P=mpa))
              for celsius in range(0, 350, 7) for mpa in (0.1, 0.6, 2.5, 20)]
    liquid = [(celsius, mpa, state) for celsius, mpa, state in states if state.region == 1]
    assert len(liquid) > 100
    for celsius, mpa, state in liquid:
        assert enthalpy(celsius, mpa) == pytest.approx(state.h, abs=1e-8)
        assert density(celsius, mpa) == pytest.approx(state.rho / 1000, rel=1e-11)

    for celsius, mpa in (-1, 0.5), (351, 20), (70, -0.1), (math.nan, 0.5), (70, math.nan):
        assert math.isnan(enthalpy(celsius, mpa)) and math.isnan(density(celsius, mpa))
