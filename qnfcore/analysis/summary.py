"""One row a system and quantity: best order, accuracy reached, warnings."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from qnfcore.analysis.accuracy import best, by_order


def summary_table(
    tables: Iterable[pd.DataFrame], warnings: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Summarise error tables. `warnings` holds what each system's jobs printed."""
    rows, unsaid = [], dict(warnings)
    for errors in tables:
        system, quantity = errors[["system", "quantity"]].iloc[0]
        row = best(by_order(errors))
        at_best = errors[(errors["series"] == "raw") & (errors["order"] == row["best_order"])]
        flags = at_best.loc[at_best["status"] != "ok", "status"].value_counts().sort_index()
        doubts = [f"{status}: {count} of {len(at_best)} rows" for status, count in flags.items()]
        doubts += unsaid.pop(system, [])
        rows.append({"system": system, "quantity": quantity, **row, "warnings": " | ".join(doubts)})
    rows += [
        {"system": system, "quantity": "normal form", "warnings": " | ".join(doubts)}
        for system, doubts in unsaid.items()
    ]
    orders = ["best_order", "predicted_order", "resummed_order"]
    errors = ["error", "true_error", "uncertainty", "largest_error", "largest_true_error"]
    columns = [*orders[:2], *errors, orders[2], "resummed_error", "resummed_true_error"]
    table = pd.DataFrame(rows, columns=["system", "quantity", *columns, "warnings"])
    return table.astype(dict.fromkeys(orders, "Int64"))
