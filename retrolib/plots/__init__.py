"""A result goes in, and a Plotly figure comes out."""

from retrolib.plots._advice import plot_advice, plot_bootstrap, plot_catch_options
from retrolib.plots._chance import plot_chance, plot_converged_errors, plot_explanation, plot_robustness
from retrolib.plots._data import plot_consistency, plot_coverage, plot_data
from retrolib.plots._fit import plot_observed_and_fitted, plot_q_and_f, plot_residuals
from retrolib.plots.canvas import figure_table
from retrolib.plots.retro import plot_examples, plot_full_runs, plot_retrospective, plot_side_by_side, plot_signs
from retrolib.plots.stock import plot_stock_summary
from retrolib.plots.study import plot_levels, plot_scatter
from retrolib.plots.surface import plot_surface, plot_surface_3d
from retrolib.plots.trend import plot_five_panels, plot_q_trend, plot_tac, plot_untuned_q

__all__ = [
    "figure_table",
    "plot_advice",
    "plot_bootstrap",
    "plot_catch_options",
    "plot_chance",
    "plot_consistency",
    "plot_converged_errors",
    "plot_coverage",
    "plot_data",
    "plot_examples",
    "plot_explanation",
    "plot_five_panels",
    "plot_full_runs",
    "plot_levels",
    "plot_observed_and_fitted",
    "plot_q_and_f",
    "plot_q_trend",
    "plot_residuals",
    "plot_retrospective",
    "plot_robustness",
    "plot_scatter",
    "plot_side_by_side",
    "plot_signs",
    "plot_stock_summary",
    "plot_surface",
    "plot_surface_3d",
    "plot_tac",
    "plot_untuned_q",
]
