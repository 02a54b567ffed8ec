"""`qnf reference resonances`, `probability` and `rates`."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qnfcore.cli.common import Commands, add_system_arguments, note, read_system, write_table
from qnfcore.cli.observables import energy_list, whole_numbers
from qnfcore.model.errors import InputError, QnfWarning

if TYPE_CHECKING:
    from qnfcore.model.system import System
    from reference_solvers import Reference

Columns = dict[str, Any]


def register(commands: Commands) -> None:
    summary = "exact answers, computed without a normal form"
    group = commands.add_parser("reference", help=summary, description=f"Print {summary}.")
    quantities = group.add_subparsers(title="quantities", metavar="QUANTITY", required=True)

    def command(
        name: str, solve: Callable[..., Any], summary: str, solver: str, tolerance: str
    ) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = quantities.add_parser(
            name, help=summary, description=f"Print {summary} of a kinetic term plus a potential."
        )
        add_system_arguments(parser)
        parser.add_argument(
            "--method",
            choices=("auto", "analytic", solver),
            default="auto",
            help="auto (the default) takes the closed form where there is one",
        )
        parser.add_argument(
            "--tolerance", type=float, metavar="X", help=f"the uncertainty to aim for, {tolerance}"
        )
        parser.set_defaults(run=_run, solve=solve)
        return parser

    command(
        "resonances",
        _resonances,
        "the exact resonances",
        "dilation",
        "in units of hbar lambda (default: 1e-9)",
    ).add_argument(
        "--max-quanta",
        type=whole_numbers,
        required=True,
        metavar="N1,N2,...",
        help="the highest quantum number of each mode, or one for all",
    )
    command(
        "probability", _probability, "the exact N(E)", "scattering", "relative (default: 1e-6)"
    ).add_argument(
        "--energies",
        type=energy_list,
        required=True,
        metavar="E1,E2,...",
        help="numbers, or ranges START:STOP:COUNT",
    )
    rates = command("rates", _rates, "the exact kappa(T)", "scattering", "relative (default: 1e-4)")
    rates.add_argument(
        "--temperatures",
        type=energy_list,
        required=True,
        metavar="T1,T2,...",
        help="numbers or ranges START:STOP:COUNT; in kelvin, or kT for a system without units",
    )
    rates.add_argument("--energy-unit", metavar="UNIT", help="of a file that states no units")


def _run(options: argparse.Namespace) -> None:
    from threadpoolctl import threadpool_limits

    import reference_solvers  # noqa: F401  (loads the libraries whose threads are limited)

    system = read_system(options)
    settings = {"method": options.method}
    if options.tolerance is not None:
        settings["tolerance"] = options.tolerance
    # The matrices are too small to gain from threads, and one thread makes every run identical.
    with threadpool_limits(1):
        result, before, after = options.solve(system, options, settings)

    count = len(result.values)
    if doubtful := int((result.status != "ok").sum()):
        message = f"{doubtful} of {count} rows cannot be trusted; see their status"
        warnings.warn(message, QnfWarning, stacklevel=1)
    judgement = {"uncertainty": result.uncertainty, "status": result.status}
    constants = {
        name: [value] * count for name, value in {"method": result.method, **after}.items()
    }
    write_table(before | judgement | constants, options.out)


def _resonances(
    system: System, options: argparse.Namespace, settings: dict[str, Any]
) -> tuple[Reference, Columns, Columns]:
    from reference_solvers import resonances

    result = resonances(system, options.max_quanta, **settings)
    assert result.quanta is not None
    columns: Columns = {f"n{mode}": n for mode, n in enumerate(result.quanta.T, 1)}
    return result, columns | {"re": result.values.real, "im": result.values.imag}, _unit(system)


def _probability(
    system: System, options: argparse.Namespace, settings: dict[str, Any]
) -> tuple[Reference, Columns, Columns]:
    from reference_solvers import probability

    energies = _doubles(options.energies)
    result = probability(system, energies, **settings)
    return result, {"energy": energies, "N": result.values}, _unit(system)


def _rates(
    system: System, options: argparse.Namespace, settings: dict[str, Any]
) -> tuple[Reference, Columns, Columns]:
    from scipy.constants import Boltzmann

    from qnfcore.model.units import si_value, unit_name
    from reference_solvers import kappa

    stated = system.units.energy if system.units else None
    unit = unit_name("energy", options.energy_unit) if options.energy_unit else stated
    if stated and unit != stated:
        raise InputError(f"--energy-unit is {unit}, but the system file says {stated}")
    if unit is None:
        note("the system has no units, so each temperature is kT in its unit of energy")
    temperatures, scale = _doubles(options.temperatures), Boltzmann / si_value(unit) if unit else 1
    result = kappa(system, [scale * temperature for temperature in temperatures], **settings)
    columns = {"temperature": temperatures, "kappa": result.values}
    return result, columns, {"temperature_unit": "K" if unit else "kT"}


def _doubles(numbers: list[Any]) -> list[float]:
    try:
        return [float(number) for number in numbers]
    except OverflowError:
        raise InputError("a number is too large for double precision") from None


def _unit(system: System) -> Columns:
    return {"unit": system.units.energy} if system.units else {}
