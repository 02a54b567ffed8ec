"""How well the error bars describe the true errors."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from qnfcore.analysis.accuracy import RESOLVED

_LOWEST_ORDER = 4
_LABELS = ["series", "system", "quantity"]


def compared_rows(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The rows of error tables that have an exact value, at order 4 and up.

    `judged` marks those that claim to be `ok` and that the reference is sharp enough to judge.
    """
    columns = [*_LABELS, "order", "error", "status", "true_error", "uncertainty"]
    rows = pd.concat([table[columns] for table in tables], ignore_index=True)
    rows = rows[rows["uncertainty"].notna() & (rows["order"] >= _LOWEST_ORDER)]
    ok = rows["status"] == "ok"
    sharp = np.maximum(rows["error"], rows["true_error"]) > RESOLVED * rows["uncertainty"]
    return rows.assign(
        ok=ok,
        judged=ok & sharp,
        covered=rows["true_error"] <= rows["error"],
        overestimate=rows["error"] / rows["true_error"],
    )


def calibration_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Coverage and median overestimate: over all rows first, then by system and quantity."""
    groups = [*rows.assign(system="", quantity="all").groupby(_LABELS), *rows.groupby(_LABELS)]
    table = []
    for labels, group in groups:
        judged = group[group["judged"]]
        counts = len(group), group["ok"].sum(), len(judged)
        table.append([*labels, *counts, judged["covered"].mean(), judged["overestimate"].median()])
    return pd.DataFrame(
        table, columns=[*_LABELS, "rows", "ok", "judged", "coverage", "median_overestimate"]
    )
