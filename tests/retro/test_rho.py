import numpy as np
import pandas as pd
import pytest

from retrolib import InputError, Peels
from retrolib.limits import hurtado_ferro_limits

NAN = np.nan
YEARS = [2001, 2002, 2003, 2004]
SSB = [[100, 200, 400, 800], [110, 230, 500, NAN], [90, 100, NAN, NAN]]


def test_rho_is_the_mean_relative_difference_in_the_last_year_of_each_peel():
    peels = Peels(YEARS, {"ssb": SSB})
    assert peels.rho == {"ssb": (0.25 - 0.5) / 2}
    assert peels.rho_sum == {"ssb": 0.25 - 0.5}
    assert "2 peels, ρ: ssb -0.125" in repr(peels)


def test_the_working_and_the_table_agree_with_rho():
    peels = Peels(YEARS, {"ssb": SSB})
    assert peels.working("ssb").to_numpy().tolist() == [
        [1, 2003, 500, 400, 0.25, True],
        [2, 2002, 100, 200, -0.5, True],
    ]
    assert peels.table().groupby("peel").last().to_numpy().tolist() == [[2004, 800], [2003, 500], [2002, 100]]
    assert peels.relative("ssb")[[1, 2], [2, 1]].tolist() == [0.25, -0.5]


def test_years_are_found_by_label_and_not_by_position():
    peels = Peels([2001, 2003, 2004, 2005], {"ssb": SSB}, last_years=[2005, 2003, 2001])
    assert peels.rho["ssb"] == pytest.approx((0.15 - 0.1) / 2)


def test_values_past_the_last_year_of_a_peel_are_ignored():
    peels = Peels(YEARS, {"ssb": np.nan_to_num(SSB, nan=1e6)})
    assert peels.rho == {"ssb": -0.125}
    assert np.array_equal(peels.values("ssb"), SSB, equal_nan=True)


@pytest.mark.parametrize(("cell", "value"), [((2, 1), NAN), ((0, 1), 0.0), ((0, 1), np.inf)])
def test_a_peel_that_cannot_be_compared_is_not_dropped_in_silence(cell, value):
    ssb = np.array(SSB)
    ssb[cell] = value
    peels = Peels(YEARS, {"ssb": ssb})
    assert peels.rho == {"ssb": 0.25}
    assert peels.counted("ssb") == 1
    assert "1 of 2 peels" in peels.notes[0] and "2002" in peels.notes[0]


@pytest.mark.parametrize(
    ("years", "values", "last_years"),
    [
        (YEARS, {}, None),
        (YEARS, {"ssb": SSB[:1]}, None),
        (YEARS[1:], {"ssb": SSB}, None),
        (YEARS[::-1], {"ssb": SSB}, None),
        (YEARS, {"ssb": SSB}, [2004, 2003, 1999]),
        (YEARS, {"ssb": SSB}, [2002, 2003, 2004]),
    ],
)
def test_a_misshapen_table_is_refused(years, values, last_years):
    with pytest.raises(InputError):
        Peels(years, values, last_years=last_years)


def test_an_unknown_quantity_lists_the_known_ones():
    with pytest.raises(InputError, match="Choose from ssb"):
        Peels(YEARS, {"ssb": SSB}).working("f")


def test_the_hurtado_ferro_limits():
    assert (hurtado_ferro_limits(False), hurtado_ferro_limits(True)) == ((-0.15, 0.20), (-0.22, 0.30))


@pytest.mark.parametrize(("peels", "rho"), [(1, -0.174603174603175), (3, -0.187352597800359), (5, -0.231070095265581)])
def test_southern_hake_matches_ices_advice(shared, peels, rho):
    table = pd.read_csv(shared / "stocks/peels/southern-hake.csv", index_col=0)
    assert Peels(table.index, {"f": table.to_numpy().T[: peels + 1]}).rho["f"] == pytest.approx(rho, abs=1e-14)
