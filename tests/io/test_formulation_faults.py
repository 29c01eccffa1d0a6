"""Which model a stock opens with, and what it gives, on inputs that once went wrong and on others of their kinds."""

import re
from dataclasses import replace

import numpy as np
import pytest

from retrolib import Adapt, InputError, NamedRun, StateSpace, Survey, Xsa, io, retrospective
from retrolib.models.proposal import propose
from retrolib.simulate import Scenario, simulate

SIMULATION = simulate(Scenario("cod-like", survey_cv=0.2, catch_cv=0.1), seed=5)
STOCK = SIMULATION.stock.window(1999, 2020)


def rho_of(analysis):
    return retrospective(analysis.stock, analysis.model, analysis.peels).rho


def fault(shared, number):
    (path,) = (shared / "faults").glob(f"{number}-*")
    return path


def lowestoft(stock, **more):
    def block(table):
        return "".join(" ".join(f"{value:.8g}" for value in row) + "\n" for row in table)

    head = f"{stock.years[0]} {stock.last_year}\n{stock.ages[0]} {stock.ages[-1]}\n"
    tables = {"cn": (2, stock.catch), "sw": (4, stock.weights), "nm": (5, stock.m), "mo": (6, stock.maturity)}
    files = {f"{name}.dat": f"Own\n1 {code}\n{head}1\n{block(table)}" for name, (code, table) in tables.items()}
    years, ages = head.splitlines()
    index = block(np.c_[np.ones(len(stock.years)), stock.surveys[0].index])
    files["survey.dat"] = f"Own\n101\nSpring\n{years}\n1 1 0.2 0.3\n{ages}\n{index}"
    return {name: text.encode() for name, text in (files | more).items()}


@pytest.mark.parametrize(
    ("number", "model", "rho", "within"),
    [
        (26, Adapt, -0.1932, 1e-4),
        (29, StateSpace, -0.048, 1e-4),
        (31, StateSpace, 0.1353, 0.005),
        (34, Xsa, -0.1216, 1e-4),
    ],
)
def test_each_fault_gives_its_right_value(shared, number, model, rho, within):
    analysis = io.load(fault(shared, number))
    assert type(analysis.model) is model
    assert rho_of(analysis)["ssb"] == pytest.approx(rho, abs=within)


def test_the_given_stock_on_which_xsa_fails_gets_a_rho(shared):
    assert np.isnan(rho_of(io.load(fault(shared, 32), model="xsa"))["ssb"])
    analysis = io.load(fault(shared, 32))
    assert retrospective(analysis.stock, analysis.model).counted("ssb") == 5


def test_our_own_default_fits_every_index():
    """A model that we choose ourselves leaves out no survey that another of our models can fit."""
    total = (SIMULATION.truth.n * SIMULATION.stock.weights).sum(axis=1)[-len(STOCK.years) :]
    table = "year,index\n" + "".join(f"{year},{value:.6g}\n" for year, value in zip(STOCK.years, total, strict=True))
    assert type(io.read_files(lowestoft(STOCK)).model) is Xsa
    files = lowestoft(STOCK, **{"survey_biomass.csv": table})
    analysis = io.read_files(files)
    assert analysis.model.fit(analysis.stock).survey_fit.used.any(axis=(1, 2)).tolist() == [True, True]
    assert any(note.kind == "model.fits_more" and "XSA" in note for note in analysis.notes)
    assert type(io.read_files(files, model="xsa").model) is Xsa


def test_our_own_default_converges_if_any_model_does(monkeypatch):
    """If no formulation of the usual model converges, another model is taken, and a note says why."""
    fit_peels = Xsa.fit_peels
    monkeypatch.setattr(Xsa, "fit_peels", lambda *given: fit_peels(*given)._replace(status=("on a bound",) * 6))
    analysis = io.read_files(lowestoft(STOCK))
    assert type(analysis.model) is Adapt and np.isfinite(rho_of(analysis)["ssb"])
    assert "model.converges" in [note.kind for note in analysis.notes]


@pytest.mark.parametrize("rest", [' | Possible values are: "ID" "AR"', " 7", "|see the manual", " keys, from 0"])
def test_the_rest_of_a_names_line_is_ignored(rest):
    """As in SAM, only the lines below a $name hold its values."""
    text = "$corFlag{0}\n1\n$stockRecruitmentModelCode{0}\n3\n"
    assert StateSpace(config=text.format(rest)) == StateSpace(config=text.format(""))
    analysis = io.read_files(lowestoft(STOCK, **{"model.cfg": text.format(rest)}))
    assert analysis.model == StateSpace(config="$corFlag 1\n$stockRecruitmentModelCode 3")


@pytest.mark.parametrize("flag", ["", "# Correlated F\n1\n"], ids=["earliest", "with a flag"])
def test_the_admb_layout_is_the_same_model_as_its_named_twin(flag):
    """A model.cfg in SAM's old layout gives the model that today's layout would."""
    none = "0 0 0 0 0 0 0\n"
    old = (
        f"# Min Age\n1\n# Max Age\n7\n1\n# Coupling of F\n1 2 3 3 3 3 3\n{none}{flag}{none}1 2 2 3 3 3 3 # Spring\n"
        f"{none}{none}1 1 1 1 1 1 1\n{none}1 2 2 2 2 2 2\n1 1 1 1 1 1 1\n2 2 2 2 2 2 2\n0\n"
        "2\n2010 2011\n1 1 1 1 1 1 1\n1 1 1 1 1 1 1\n3 5\n# Timeout\n60\n"
    )
    analysis = io.read_files(lowestoft(STOCK, **{"model.cfg": old}))
    keys = "$keyLogFpar\n-1 -1 -1 -1 -1 -1 -1\n0 1 1 2 2 2 2"
    twin = StateSpace(
        config=keys, f_correlation="equal" if flag else "none", f_plateau_age=3, scaled_years=(2010, 2011)
    )
    assert analysis.model.to_config(analysis.stock) == twin.to_config(analysis.stock)
    assert analysis.stock.fbar_ages == (3, 5)
    assert [note.kind for note in analysis.warnings] == ["model.old_layout"]


def test_the_given_admb_layout_sets_the_ages(shared):
    analysis = io.load(fault(shared, 28))
    assert type(analysis.model) is StateSpace
    assert (analysis.stock.ages.tolist(), analysis.stock.fbar_ages) == ([1, 2, 3, 4, 5], (2, 4))


def test_an_option_that_we_lack_is_named_and_the_data_open():
    """A folder opens whatever its model.cfg asks for, and says so. Only a request for that model is refused."""
    files = lowestoft(STOCK, **{"model.cfg": "$minAge\n1\n$maxAge\n6\n$stockWeightModel\n1\n"})
    analysis = io.read_files(files)
    (warning,) = analysis.warnings
    assert "not the group's model" in warning and "$stockWeightModel" in warning
    assert analysis.stock.ages[-1] == 6 and np.isfinite(rho_of(analysis)["ssb"])
    with pytest.raises(InputError, match=r"(?s)stockWeightModel.*--model xsa"):
        io.read_files(files, model="state-space")


def test_a_configuration_with_no_fbar_range_takes_sams_ages(shared):
    files = {path.name: path.read_bytes() for path in (shared / "stocks/sam/ns-cod-2017").glob("*.dat")}
    config = (shared / "sam-cases/ns-cod-2017/model.cfg").read_text(encoding="utf-8")
    files["model.cfg"] = re.sub(r"\$fbarRange[^$]*", "", config).encode()
    assert io.read_files(files).stock.fbar_ages == (4, 6)


@pytest.mark.parametrize("cells", [np.s_[0, -2], np.s_[0, -1], np.s_[:2, -3:-1]], ids=str)
def test_first_year_numbers_that_nothing_observes_do_not_stop_a_fit(cells):
    """Whichever of the first year's cohorts go unseen, the fit converges near that with every observation."""
    whole = replace(STOCK, plus_group=True)
    catch, index = whole.catch.copy(), whole.surveys[0].index.copy()
    catch[cells] = index[cells] = 0
    gapped = replace(whole, catch=catch, surveys=[replace(whole.surveys[0], index=index)])
    result = retrospective(gapped, StateSpace(), 3)
    assert result.converged.all()
    assert result.rho["ssb"] == pytest.approx(retrospective(whole, StateSpace(), 3).rho["ssb"], abs=0.01)


def test_a_stock_past_the_state_space_limit_is_refused_at_once():
    years, ages = range(1821, 2021), range(1, 31)
    surveys = [Survey(f"S{i}", years, ages, np.ones((200, 30))) for i in range(10)]
    large = replace(STOCK, years=years, ages=ages, catch=np.ones((200, 30)), surveys=surveys, **SCALAR_BIOLOGY)
    with pytest.raises(InputError, match=r"too large for the state-space model: 200 years × 30 ages.*ADAPT or XSA"):
        StateSpace().fit(large)


SCALAR_BIOLOGY = {"m": 0.2, "f_before_spawning": 0, "m_before_spawning": 0} | dict.fromkeys(
    ("weights", "maturity", "catch_weights", "spawning_weights")
)


def assert_free_of_units(stock, model, peels, where):
    rho = retrospective(stock, model, peels).rho
    for unit in (1e-6, 1e6):
        scaled = retrospective(replace(stock, catch=stock.catch * unit), model, peels).rho
        assert scaled == pytest.approx(rho, abs=1e-3, nan_ok=True), (where, model, unit)


@pytest.mark.parametrize("model", [Adapt(), Xsa(), Xsa(power_model_age=2), StateSpace()], ids=repr)
def test_rho_does_not_depend_on_the_unit_of_a_catch_with_zeros(model):
    """No constant of any model is in the catch's unit."""
    catch = STOCK.catch.copy()
    catch[-3:, 0] = catch[5, 3] = 0
    assert_free_of_units(replace(STOCK, catch=catch), model, 4, "simulated")


def test_the_given_catch_has_one_rho_in_both_units(shared):
    one, other = (rho_of(io.load(fault(shared, 37) / unit)) for unit in ("thousands", "millions"))
    assert one == pytest.approx(other, abs=1e-9)


@pytest.mark.parametrize("model", ["adapt", "xsa", "state-space"])
def test_no_real_stocks_rho_depends_on_the_unit(shared, model):
    kinds = ("csv", "lowestoft", "asap", "noaa-vpa", "sam")
    for path in sorted(path for kind in kinds for path in (shared / "stocks" / kind).iterdir()):
        data = io.load(path, model="adapt").stock
        if model != "xsa" or any(survey.kind == "age" for survey in data.surveys):
            assert_free_of_units(data, propose(data, model)[0], 5, path.name)


def test_a_stated_zero_catch_is_in_the_catchs_unit():
    catch = STOCK.catch.copy()
    catch[-2, 0] = 0
    filled = replace(STOCK, catch=np.where(catch > 0, catch, 0.25))
    np.testing.assert_array_equal(Adapt(zero_catch=0.25).fit(replace(STOCK, catch=catch)).n, Adapt().fit(filled).n)


@pytest.mark.parametrize("name", ["dup", "name201", "runs21"])
def test_the_given_saved_runs_open(shared, name):
    runs = io.load(fault(shared, 38) / f"{name}.retrolib").runs
    assert {"dup": len({r.name for r in runs}) < len(runs), "name201": max(len(r.name) for r in runs) == 201}.get(
        name, len(runs) == 21
    )


def test_any_runs_that_were_saved_open():
    """Opening sets no limit on the number or the names of runs, since saving sets none."""
    runs = tuple(NamedRun(name, Adapt()) for name in ("", "", "x" * 900, *"abcdefghijklmnopqrstuvwxyz"))
    saved = io.to_bytes(replace(SIMULATION.analysis, runs=runs))
    assert io.read_files({"a.retrolib": saved}).runs == runs
