"""`qnf resonances`, `levels`, `probability`, `flux` and `large-order`."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from qnfcore.cli.common import (
    Commands,
    add_system_arguments,
    is_stored_form,
    note,
    overrides,
    positive_integer,
    protect_inputs,
    read_system,
    write_table,
)
from qnfcore.model.errors import InputError

if TYPE_CHECKING:
    from qnfcore.api import NormalForm
    from qnfcore.observables.series.estimate import Estimate

_MOST_ENERGIES = 1_000_000


def register(commands: Commands) -> None:
    def command(name: str, run: Callable[..., None], summary: str) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = commands.add_parser(
            name, help=summary, description=f"Print {summary}. SYSTEM may be a stored .qnf file."
        )
        add_form_arguments(parser)
        parser.set_defaults(run=run, resum=False)
        return parser

    resonances = command("resonances", _resonances, "the Gamov-Siegert resonances of a saddle")
    levels = command("levels", _levels, "the energy levels at a stable equilibrium")
    probability = command("probability", _probability, "the cumulative reaction probability N(E)")
    flux = command("flux", _flux, "the classical flux over (2 pi hbar)^(f-1)")
    growth = command("large-order", _large_order, "how the series grows, and its best order")

    for parser in (resonances, levels, growth):
        parser.add_argument(
            "--max-quanta",
            type=whole_numbers,
            metavar="N1,N2,...",
            help="the highest quantum number of each mode, or one for all",
        )
        parser.add_argument(
            "--total-quanta", type=whole_numbers, metavar="N", help="the highest sum of them"
        )
    for parser in (probability, flux):
        parser.add_argument(
            "--energies",
            type=energy_list,
            required=True,
            metavar="E1,E2,...",
            help="numbers, or ranges START:STOP:COUNT",
        )
    for parser in (resonances, levels, probability):
        parser.add_argument("--resum", action="store_true", help="resum the series in the order")
    for parser in (resonances, growth):
        parser.add_argument("--stable", action="store_true", help="at a stable equilibrium")
    levels.add_argument("--stable", action="store_true", default=True, help=argparse.SUPPRESS)
    probability.add_argument(
        "--channel", type=whole_numbers, metavar="N2,...", help="T(E) of this bath state alone"
    )
    growth.add_argument("--terms", action="store_true", help="list the size of every term instead")


def add_form_arguments(parser: argparse.ArgumentParser) -> None:
    """SYSTEM and what decides its normal form."""
    add_system_arguments(parser)
    parser.add_argument(
        "--order",
        type=_orders,
        required=True,
        metavar="N",
        help="an even order, a list of them, or `auto` for the best one of each row",
    )
    parser.add_argument(
        "--max-order", type=positive_integer, metavar="N", help="the highest that `auto` tries"
    )
    parser.add_argument(
        "--digits", type=positive_integer, metavar="D", help="decimal digits to carry"
    )
    parser.set_defaults(stable=False)


def whole_numbers(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() for word in words):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers, 0 or more, with commas")
    return [int(word) for word in words]


def _orders(text: str) -> list[Any]:
    if text.strip().lower() == "auto":
        return ["auto"]
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither even orders nor `auto`") from None


def energy_list(text: str) -> list[Fraction]:
    """Numbers exactly as typed.

    >>> [float(energy) for energy in energy_list("0.1,1:2:3")]
    [0.1, 1.0, 1.5, 2.0]
    """
    from qnfcore.model.numerals import parse_number

    energies = []
    try:
        for word in text.split(","):
            if ":" not in word:
                energies.append(parse_number(word))
                continue
            *ends, count = word.split(":")
            if len(ends) != 2 or not count.strip().isdecimal():
                raise InputError(f"{word!r} is not a range START:STOP:COUNT")
            if not 2 <= int(count) <= _MOST_ENERGIES:
                raise InputError(f"a range holds from 2 to {_MOST_ENERGIES:,} energies")
            start, stop = map(parse_number, ends)
            energies += [start + (stop - start) * k / (int(count) - 1) for k in range(int(count))]
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return energies


def read_normal_form(options: argparse.Namespace) -> NormalForm:
    """The normal form to the highest order asked for, from a system file or a stored form."""
    from qnfcore.api import normal_form
    from qnfcore.observables.arguments import checked_order
    from qnfcore.observables.series.lookahead import automatic_order

    if options.order == ["auto"]:
        order = options.max_order and checked_order(options.max_order)
    elif options.max_order:
        raise InputError("--max-order goes with --order auto")
    else:
        order = max(map(checked_order, options.order))
    if is_stored_form(options.system):
        return _read_stored(options, order)
    system = read_system(options)
    compute = partial(
        normal_form, system, digits=options.digits, stable=options.stable, threads=options.threads
    )
    with warnings.catch_warnings():
        if options.order == ["auto"]:  # it passes over the orders that round-off spoils
            warnings.filterwarnings("ignore", "round-off")
        if order:
            return compute(order)
        order = automatic_order(system.dof, options.digits, system.known_order)
        while order > 4:
            with suppress(InputError):  # a high order can overflow where a lower one does not
                return compute(order)
            order = order // 3 * 2
        return compute(order)


def _read_stored(options: argparse.Namespace, order: int | None) -> NormalForm:
    from qnfcore.api import load_normal_form

    protect_inputs(options, [options.system])
    stored, values = load_normal_form(options.system), overrides(options)
    form, name = stored._form, options.system
    if others := sorted(values.keys() - {"hbar"}):
        raise InputError(f"{name} is a stored form: --set can change hbar, not {others[0]!r}")
    if order and order > form.order:
        raise InputError(f"{name} holds order {form.order}, not {order}")
    if (options.digits or 0) > (form.digits or 0):
        held = f"{form.digits} digits" if form.digits else "doubles"
        raise InputError(f"{name} holds {held}, not {options.digits} digits")
    if options.stable and form.saddle:
        raise InputError(f"{name} is the normal form of a saddle, not of a stable equilibrium")
    stored._form = form.truncated(order or stored.order)
    return stored.with_hbar(values["hbar"]) if values else stored


def _write(options: argparse.Namespace, form: NormalForm, columns: dict[str, Any]) -> None:
    if units := form._form.metadata.get("units"):
        columns["unit"] = [units["energy"]] * len(next(iter(columns.values())))
    write_table(columns, options.out, options.digits or form._form.digits)


def _tabulate(
    options: argparse.Namespace,
    form: NormalForm,
    compute: Callable[[Any], Estimate],
    leading: Callable[[Estimate], dict[str, Any]],
) -> None:
    """One row for each order and value: the `leading` columns, then those all tables share."""
    columns: dict[str, list[Any]] = {}
    for order in options.order:
        estimate = compute(order)
        part = {**leading(estimate), "error": estimate.error.tolist(), "status": estimate.status}
        if order == "auto" or len(options.order) > 1:
            part["order"] = estimate.order.tolist()
        if options.resum:
            part["method"] = estimate.method
        for name, column in part.items():
            columns.setdefault(name, []).extend(column)
    _write(options, form, columns)


def _labels(quanta: Any) -> dict[str, Any]:
    return {f"n{k}": column for k, column in enumerate(quanta.T.tolist(), 1)}


def _states(options: argparse.Namespace) -> dict[str, Any]:
    return {"max_quanta": options.max_quanta, "total_quanta": options.total_quanta}


def _spectrum(options: argparse.Namespace, parts: dict[str, str]) -> None:
    if options.max_quanta is None and options.total_quanta is None:
        raise InputError("say which states, with --max-quanta, --total-quanta or both")
    form = read_normal_form(options)
    if "im" in parts and not form._form.saddle:
        note("the equilibrium is stable: these are its levels, and have no width")

    def leading(estimate: Estimate) -> dict[str, Any]:
        values = estimate.value.tolist()
        split = {name: [getattr(value, part) for value in values] for name, part in parts.items()}
        return _labels(estimate.quanta) | split

    def compute(order: Any) -> Estimate:
        return form.resonances(**_states(options), order=order, resum=options.resum)

    _tabulate(options, form, compute, leading)


def _resonances(options: argparse.Namespace) -> None:
    _spectrum(options, {"re": "real", "im": "imag"})


def _levels(options: argparse.Namespace) -> None:
    _spectrum(options, {"energy": "real"})


def _of_energy(
    options: argparse.Namespace, form: NormalForm, name: str, compute: Callable[[Any], Estimate]
) -> None:
    energies = form._energies(options.energies).tolist()
    _tabulate(options, form, compute, lambda each: {"energy": energies, name: each.value.tolist()})


def _probability(options: argparse.Namespace) -> None:
    form, energies, channel = read_normal_form(options), options.energies, options.channel

    def compute(order: Any) -> Estimate:
        if channel is None:
            return form.probability(energies, order=order, resum=options.resum)
        return form.transmission(energies, channel, order=order, resum=options.resum)

    _of_energy(options, form, "N" if channel is None else "T", compute)


def _flux(options: argparse.Namespace) -> None:
    form = read_normal_form(options)
    _of_energy(options, form, "flux", lambda order: form.flux(options.energies, order=order))


def _large_order(options: argparse.Namespace) -> None:
    if len(options.order) > 1:
        raise InputError("large-order takes one order: the highest whose term it reads")
    form = read_normal_form(options)
    result = form.large_order(**_states(options))
    if options.terms:
        orders = list(range(2, form.order + 1, 2))
        columns = _labels(result.quanta.repeat(len(orders), axis=0))
        columns |= {"order": orders * len(result.quanta), "term": result.terms[:, 1:].ravel()}
    else:
        columns = _labels(result.quanta) | {
            "growth": result.growth,
            "radius": result.radius,
            "rate": result.rate,
            "best_order": [f"{order:.0f}" for order in result.best_order],
            "best_error": result.best_error,
        }
    _write(options, form, columns)
