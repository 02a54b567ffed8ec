"""`qnf rates`."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qnfcore.cli.common import Commands, note, protect_inputs, write_table
from qnfcore.cli.observables import add_form_arguments, energy_list, read_normal_form
from qnfcore.model.errors import QnfWarning
from qnfcore.model.output import replacing

if TYPE_CHECKING:
    from qnfcore.observables.rates.reaction import Reaction
    from qnfcore.observables.rates.table import Table

_POOR_FIT = 0.1


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "rates",
        help="the transmission factor kappa(T) and the rate constant k(T)",
        description="Print kappa, the rate over that of harmonic transition state theory, and "
        "k where reactants are given. SYSTEM may be a stored .qnf file.",
    )
    add_form_arguments(parser)
    parser.add_argument(
        "--temperatures",
        type=energy_list,
        required=True,
        metavar="T1,T2,...",
        help="numbers or ranges START:STOP:COUNT; in kelvin, or kT for a system without units",
    )
    parser.add_argument("--energy-unit", metavar="UNIT", help="of files that state no units")
    parser.add_argument(
        "--thresholds",
        type=lambda text: text.split(","),
        metavar="R,P",
        help="the lowest energies of reactants and products, on the scale of the Hamiltonian",
    )
    for side in ("reactants", "products"):
        parser.add_argument(f"--{side}", nargs="+", metavar="FILE", help="their system files")
    parser.add_argument(
        "--isotopologue", metavar="SYSTEM", help="also give k over the k of this other saddle"
    )
    parser.add_argument("--cantera", metavar="FILE", help="write a modified-Arrhenius fit here")
    parser.add_argument("--mess", metavar="FILE", help="write the number of states for MESS here")
    parser.set_defaults(run=_run)


@contextmanager
def _noted() -> Iterator[list[str]]:
    """Show warnings as usual, and collect them for the exports."""
    messages, show = list[str](), warnings.showwarning

    def collect(message: Warning | str, *details: Any) -> None:
        messages.append(str(message))
        show(message, *details)

    warnings.showwarning = collect  # type: ignore[assignment]
    try:
        yield messages
    finally:
        warnings.showwarning = show


def _run(options: argparse.Namespace) -> None:
    import numpy as np

    from qnfcore.observables.rates import arrhenius, mess
    from qnfcore.observables.rates.table import checked_temperatures, rate_table

    with _noted() as doubts:
        given = {name: getattr(options, name) for name in ("thresholds", "reactants", "products")}
        reaction, highest = _reaction(options, **given)
        other = None
        if options.isotopologue:
            twin = argparse.Namespace(**vars(options))
            twin.system, twin.order = options.isotopologue, [highest]
            twin.set, twin.max_order = [], None
            other, _ = _reaction(twin)
        _protect_inputs(options, [reaction, *([other] if other else [])])
        if reaction.unit is None:
            note("the system has no units: each temperature is kT (for kelvin, give --energy-unit)")
        temperatures = asked = checked_temperatures(reaction, options.temperatures)
        if options.mess:
            mess.require_units(reaction)
        if options.cantera:
            temperatures = np.append(asked, arrhenius.fitting_temperatures(reaction, asked))
        best = options.order == ["auto"]
        orders = range(min(4, highest), highest + 1, 2) if best else options.order
        table = rate_table(reaction, temperatures, orders, best=best, isotopologue=other)
        exported = table.select(best | (table.columns["order"] == highest))
        for path, text in _exports(options, reaction, exported, doubts).items():
            with replacing(path) as scratch:
                scratch.write_text(text, encoding="utf-8")
    places = np.arange(len(table.columns["order"])) % len(temperatures)
    write_table(table.select(places < len(asked)).cells(), options.out)


def _reaction(options: argparse.Namespace, **given: Any) -> tuple[Reaction, int]:
    from qnfcore.observables.rates.reaction import build_reaction

    form = read_normal_form(options)
    settings = {"energy_unit": options.energy_unit, "threads": options.threads, **given}
    longest = form._extended(form.order)
    return build_reaction(longest, form._system, form.order, **settings), form.order


def _protect_inputs(options: argparse.Namespace, reactions: list[Reaction]) -> None:
    inputs = [options.system, options.isotopologue]
    for reaction in reactions:
        inputs += reaction.system.files if reaction.system else ()
        inputs += [species.file for species in (*reaction.reactants, *reaction.products)]
    protect_inputs(options, inputs)


def _exports(
    options: argparse.Namespace, reaction: Reaction, table: Table, doubts: list[str]
) -> dict[str, str]:
    from qnfcore.observables.rates import arrhenius, mess

    temperatures, orders = table.columns["temperature"], table.columns["order"]
    texts, flagged = {}, table.flagged_ranges()
    if options.mess:
        order, name = int(orders[temperatures.argmax()]), Path(options.mess).name
        notes = [*doubts, *flagged]
        texts[options.mess] = mess.mess_text(reaction, order, temperatures.max(), name, notes)
    if options.cantera:
        fit = arrhenius.fit_arrhenius(temperatures, table.columns["k"])
        if fit.residual > _POOR_FIT:
            message = f"the Arrhenius fit misses k by up to {100 * fit.residual:.3g} %"
            warnings.warn(f"{message}; narrow the range of temperatures", QnfWarning, stacklevel=2)
        used = ", ".join(map(str, sorted(set(orders))))
        texts[options.cantera] = arrhenius.cantera_text(reaction, fit, used, [*doubts, *flagged])
    return texts
