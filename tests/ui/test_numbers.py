"""A decimal comma is read as one, or refused. It is never dropped."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrolib import InputError
from retrolib.ui.controls import read_number

READ = {"0,3": 0.3, "0.3": 0.3, ",5": 0.5, " 1,25 ": 1.25, "0,300": 0.3, "1234,567": 1234.567, "-0,5": -0.5}
READ |= {"1,5e3": 1500, "12 000": 12_000, "1.000": 1, "": None, " ": None}


@pytest.mark.parametrize("typed", READ)
def test_a_number_is_read_with_a_point_or_a_comma(typed):
    assert read_number(typed) == READ[typed]


@pytest.mark.parametrize("typed", ["1,000", "12,500", "+1,000", "-1,000", "1,000,000", "1,000.5"])
def test_a_comma_that_could_mark_thousands_is_refused(typed):
    with pytest.raises(InputError, match="decimal comma or one for thousands"):
        read_number(typed)


@pytest.mark.parametrize("typed", ["1.000,5", "0,3,4", ",", "nan", "inf", "1e999", "1_0", "F0.1", "0,2 0,3"])
def test_anything_else_is_no_number(typed):
    with pytest.raises(InputError, match="is not a number"):
        read_number(typed)


@given(st.integers(0, 10**6), st.text("0123456789", min_size=1, max_size=5))
def test_a_comma_never_gives_another_number_than_a_point(whole, decimals):
    try:
        assert read_number(f"{whole},{decimals}") == float(f"{whole}.{decimals}")
    except InputError:
        assert 0 < whole < 1000 and len(decimals) == 3


def test_the_target_f_takes_a_comma_keeps_its_value_when_refused_and_can_be_emptied(open_app):
    app = open_app("pages/advice.py")
    for typed, target, is_refused in (("0,3", 0.3, False), ("1,000", 0.3, True), ("99", 0.3, True), ("", None, False)):
        next(box for box in app.text_input if box.label == "Target Fbar").set_value(typed).run()
        assert (app.session_state["retrolib"].setup.target_f, bool(app.error)) == (target, is_refused)
