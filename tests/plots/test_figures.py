from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from retrolib import diagnose, plots, retrospective, studies
from retrolib.retro import bias_sign_matrix, sign_matrix
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.wording.text import csv_bytes, signed


@pytest.fixture(scope="module")
def figures(hostile_analysis):
    truth = simulate("missing-catch").truth
    found = diagnose.diagnose(hostile_analysis, samples=39, truth=truth)
    result, trend = found.result, found.trend
    stock, model, fit = result.stock, result.model, result.full
    surface = diagnose.step_surface(stock, model, 2, onsets=[2008, 2010, 2012], factors=[0.3, 0.6, 1])
    errors, study = diagnose.converged_errors(stock, model), studies.run_study(studies.own_stock_study(result, 50))
    return {
        "plot_advice": plots.plot_advice(found.advice()),
        "plot_bootstrap": plots.plot_bootstrap(diagnose.bootstrap(result, samples=20), truth=truth),
        "plot_catch_options": plots.plot_catch_options(diagnose.catch_options(found), hostile_analysis),
        "plot_chance": plots.plot_chance(found.chance),
        "plot_consistency": plots.plot_consistency(diagnose.cohort_consistency(stock)),
        "plot_converged_errors": plots.plot_converged_errors(errors),
        "plot_coverage": plots.plot_coverage(stock),
        "plot_data": plots.plot_data(stock),
        "plot_examples": plots.plot_examples(found.chance),
        "plot_explanation": plots.plot_explanation(errors),
        "plot_five_panels": plots.plot_five_panels(result, trend, truth=truth),
        "plot_full_runs": plots.plot_full_runs(diagnose.leave_one_out(stock, model), truth=truth),
        "plot_levels": plots.plot_levels(study, ["σ1", "π3*"], "Noise (CV)"),
        "plot_observed_and_fitted": plots.plot_observed_and_fitted(fit, stock.surveys[0].name),
        "plot_q_and_f": plots.plot_q_and_f(fit),
        "plot_q_trend": plots.plot_q_trend(trend),
        "plot_residuals": plots.plot_residuals(fit),
        "plot_retrospective": plots.plot_retrospective(result, truth=truth, chance=found.chance, pinned=result),
        "plot_robustness": plots.plot_robustness(found.robustness),
        "plot_scatter": plots.plot_scatter(study, "Your formulation", "σ1", "π3*", observed=0.2),
        "plot_side_by_side": plots.plot_side_by_side(found.causes.results, truth=truth),
        "plot_signs": plots.plot_signs([sign_matrix(result), bias_sign_matrix(result, truth)]),
        "plot_stock_summary": plots.plot_stock_summary(fit, truth=truth),
        "plot_surface": plots.plot_surface(surface, chosen=(2010, 0.6)),
        "plot_surface_3d": plots.plot_surface_3d(surface),
        "plot_tac": plots.plot_tac(diagnose.tac_retrospective(result, trend), stock),
        "plot_untuned_q": plots.plot_untuned_q(diagnose.untuned_q(stock)),
    }


@pytest.mark.xdist_group("figures")
@pytest.mark.parametrize("name", [name for name in plots.__all__ if name.startswith("plot_")])
def test_each_figure_passes_plotlys_checks_exports_its_numbers_and_keeps_names_as_text(figures, name):
    checked = go.Figure(figures[name].to_dict())
    assert "<img" not in str(checked.to_dict())
    assert "<b>t</b>" not in str(checked.to_dict())
    table = plots.figure_table(figures[name])
    assert len(table) > 5
    assert not any(line.startswith("=") or ",=" in line for line in csv_bytes(table).decode("utf-8-sig").splitlines())


def test_a_figure_can_be_changed_as_any_plotly_figure_can():
    analysis = simulate("mohn").analysis
    figure = plots.plot_retrospective(retrospective(analysis.stock, analysis.model))
    figure.update_layout(title_text="Mine", height=400).add_scatter(x=[1], y=[2])
    assert figure.to_dict()["layout"]["title"] == {"text": "Mine"}


@pytest.mark.parametrize("peels", [1, 5, 14])
def test_each_line_ends_at_its_own_peels_year_and_the_figure_gives_the_tables_rho(peels):
    analysis = replace(simulate("discarding").analysis, peels=peels)
    result = retrospective(analysis.stock, analysis.model, peels)
    table = plots.figure_table(plots.plot_retrospective(result))
    lines = table[table["panel"] == f"SSB: ρ = {signed(result.rho['ssb'])}"].groupby("series").last()
    assert lines["x"].to_dict() == {"Base run": 1994} | {f"To {1994 - p}": 1994 - p for p in range(1, peels + 1)}
    assert lines.loc["To 1993", "y"] == pytest.approx(analysis.model.fit(analysis.stock.peel(1)).ssb[-1])
    ends = table[table["panel"] == "SSB, relative"].groupby("series").last().drop("Base run")
    assert np.mean(ends["y"]) == pytest.approx(result.rho["ssb"])


def test_stepping_back_shows_nothing_from_a_later_assessment():
    analysis = simulate("discarding").analysis
    table = plots.figure_table(plots.plot_retrospective(retrospective(analysis.stock, analysis.model), newest=2))
    assert table["x"].max() == 1992


def test_runs_side_by_side_keep_their_quantities_and_units_apart():
    analysis = simulate("control").analysis
    stocks = {"A": analysis.stock, "B": altered(analysis.stock, name="Other", biomass_unit="kg")}
    figure = plots.plot_side_by_side({name: retrospective(stock, analysis.model) for name, stock in stocks.items()})
    assert (figure.layout.yaxis.title.text, figure.layout.yaxis2.title.text) == ("SSB (t)", "SSB (kg)")
    assert [name[:6] for name in plots.figure_table(figure)["panel"].unique()] == ["SSB (t", "SSB (k", *["Fbar ("] * 2]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_histogram_puts_each_simulated_stock_on_its_own_side_of_the_observed_rho(seed):
    analysis = simulate("missing-catch", seed).analysis
    result = retrospective(analysis.stock, analysis.model)
    test = diagnose.chance_test(result, samples=299)
    # Move the null until only its largest sample is past the observed ρ.
    shift = result.rho["ssb"] - np.sort(test.null())[-2:].mean()
    test = replace(test, _differences={name: values + shift for name, values in test._differences.items()})
    bars = plots.figure_table(plots.plot_chance(test)).query("series == 'By chance'")
    assert (bars["y"].sum(), bars["y"][bars["x"] > result.rho["ssb"]].sum()) == (len(test.null()), 1)
