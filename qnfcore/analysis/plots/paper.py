"""The three figures of Schubert, Waalkens and Wiggins, panel for panel."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qnfcore.analysis.plots import panels
from qnfcore.analysis.plots.style import (
    BLUE,
    COLUMN,
    GREEN,
    PAGE,
    RED,
    figure,
    legend,
    order_legend,
)


def plot_barrier(
    probability: pd.DataFrame, resonances: pd.DataFrame, paths: Sequence[Path]
) -> None:
    """Figure 1: T(E) over the string of resonances, exact and at the two lowest orders."""
    with figure(paths, COLUMN, 4.2) as drawing:
        top, bottom = drawing.subplots(2, sharex=True, height_ratios=[2, 3])
        lowest = sorted(set(resonances["order"]))[:2]
        curve = panels.raw(probability, lowest[0]).sort_values("energy")
        top.plot(curve["energy"], curve["N_exact"], "k-", label="exact")
        string = panels.raw(resonances, lowest[0])
        bottom.plot(string["re_exact"], string["im_exact"], "ko", mfc="none", ms=6, label="exact")
        for order, colour, line, marker in zip(
            lowest, (RED, BLUE), (":", "--"), "x+", strict=False
        ):
            curve = panels.raw(probability, order).sort_values("energy")
            string, label = panels.raw(resonances, order), f"order {order}"
            top.plot(curve["energy"], curve["N"], line, color=colour, label=label)
            bottom.plot(string["re"], string["im"], marker, color=colour, ms=5, label=label)
        top.set(ylabel="$T(E)$")
        bottom.set(xlabel="$E$, Re $E$", ylabel="Im $E$")
        legend(top)
        legend(bottom)


def plot_barrier_errors(
    probability: pd.DataFrame, resonances: pd.DataFrame, paths: Sequence[Path]
) -> None:
    """Figure 2: each order's error in T(E) and in the resonances."""
    with figure(paths, PAGE, 2.9) as drawing:
        left, right = drawing.subplots(1, 2)
        panels.errors_by_point(left, probability)
        panels.errors_by_point(right, resonances)
        left.set(title="(a)", ylabel=r"$|T_\mathrm{QNF} - T_\mathrm{exact}|$")
        right.set(title="(b)")
        order_legend(drawing, resonances["order"])


def plot_two_modes(
    probability: pd.DataFrame,
    flux: pd.DataFrame,
    uncoupled: pd.DataFrame,
    coupled: pd.DataFrame,
    paths: Sequence[Path],
) -> None:
    """Figure 3: N(E) with the classical flux, the lattices of resonances, and their errors."""
    with figure(paths, PAGE, 5.4) as drawing:
        (steps, step_errors), (plane, plane_errors) = drawing.subplots(2, 2)
        order = panels.best_order(probability)
        curve = panels.raw(probability, order).sort_values("energy")
        steps.plot(curve["energy"], curve["N_exact"], "k-", label="exact")
        steps.plot(curve["energy"], curve["N"], "--", color=BLUE, label=f"order {order}")
        flux = flux.sort_values("energy")
        steps.plot(flux["energy"], flux["flux"], color=GREEN, label=r"classical flux$/2\pi\hbar$")
        steps.set(title="(a)", xlabel="$E$", ylabel="$N(E)$")

        for errors, marker, colour, label in (
            (uncoupled, "o", BLUE, "uncoupled"),
            (coupled, "x", RED, "coupled"),
        ):
            rows = panels.raw(errors, panels.best_order(errors))
            plane.plot(rows["re"], rows["im"], marker, color=colour, mfc="none", ms=5, label=label)
        for errors, label in ((uncoupled, "exact"), (coupled, "")):
            rows = errors.drop_duplicates(["re_exact", "im_exact"])
            plane.plot(rows["re_exact"], rows["im_exact"], "k.", ms=2, label=label)
        plane.set(xlabel="Re $E$", ylabel="Im $E$")
        plane.sharex(steps)

        panels.errors_by_point(step_errors, probability)
        panels.errors_by_point(plane_errors, coupled)
        step_errors.set(title="(b) uncoupled")
        plane_errors.set(title="(c) coupled")
        legend(steps)
        legend(plane, above=True)
        order_legend(drawing, coupled["order"])
