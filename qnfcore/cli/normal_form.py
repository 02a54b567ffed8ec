"""`qnf normal-form`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from qnfcore.cli.common import (
    Commands,
    add_system_arguments,
    is_stored_form,
    note,
    positive_integer,
    read_system,
    write_table,
)
from qnfcore.cli.observables import _read_stored
from qnfcore.model.errors import InputError

if TYPE_CHECKING:
    from qnfcore.api import NormalForm
    from qnfcore.normalform.form import Form


def register(commands: Commands) -> None:
    summary = "the normal form K(I, J, hbar), as an operator"
    parser = commands.add_parser(
        "normal-form",
        help=summary,
        description=f"Print {summary}. SYSTEM may be a stored .qnf file.",
    )
    add_system_arguments(parser)
    option = parser.add_argument
    option("--order", type=int, required=True, metavar="N", help="an even order")
    option("--digits", type=positive_integer, metavar="D", help="decimal digits to carry")
    option("--classical", action="store_true", help="the limit hbar → 0")
    option("--stable", action="store_true", help="at a stable equilibrium")
    option("--roundoff", action="store_true", help="add each coefficient's measured round-off")
    option("--save", metavar="FILE.qnf", help="store the form, for the other commands to read")
    option("--couplings", metavar="FILE", help="write the kept resonant terms here")
    option("--generators", metavar="FILE", help="write the generators W_3 … W_N here")
    parser.set_defaults(run=_run)


def _read(options: argparse.Namespace) -> NormalForm:
    from qnfcore.api import normal_form
    from qnfcore.normalform.problem import checked_order

    order = checked_order(options.order)
    if not is_stored_form(options.system):
        settings = {
            name: vars(options)[name] for name in ("digits", "classical", "stable", "threads")
        }
        return normal_form(read_system(options), order, **settings)
    stored = _read_stored(options, order)
    if options.classical and not stored._form.classical:
        raise InputError(f"{options.system} holds a quantum form: --classical needs a system file")
    return stored


def _run(options: argparse.Namespace) -> None:
    if options.save and not is_stored_form(options.save):
        raise InputError(f"--save needs a name that ends in .qnf, not {options.save!r}")
    result = _read(options)
    form = result._form
    digits = options.digits or form.digits
    if options.save:
        result.save(options.save)
    if options.couplings:
        write_table(_couplings(form), options.couplings, digits)
    elif len(form.couplings):
        note("the table holds the diagonal part of K; --couplings FILE writes the resonant terms")
    if options.generators:
        write_table(_generators(result), options.generators, digits)

    columns = _named(form.columns, form.powers) | {"coefficient": form.coefficients.tolist()}
    if options.roundoff:
        columns["roundoff"] = [_rough(error) for error in form.roundoff]
    if form.known_order and form.order > form.known_order:
        note(f"warning: the input determines K only up to order {form.known_order}")
        columns["status"] = [
            "ok" if order <= form.known_order else "beyond known order" for order in form.orders
        ]
    if units := form.metadata.get("units"):
        note(f"K is in {units['energy']}, with actions such that hbar = {float(form.hbar):.10g}")
    write_table(columns, options.out, digits)


def _rough(error: Any) -> str:
    return f"{error:.1e}" if isinstance(error, float) else error.context.nstr(error, 2)


def _named(names: list[str], table: Any) -> dict[str, Any]:
    return dict(zip(names, table.T.tolist(), strict=True))


def _parts(coefficients: Any) -> dict[str, Any]:
    return {"re": [z.real for z in coefficients], "im": [z.imag for z in coefficients]}


def _couplings(form: Form) -> dict[str, Any]:
    terms, first = form.couplings, int(form.saddle)
    columns = {"order": terms.orders.tolist()}
    if form.saddle:
        columns["I"] = terms.saddle_powers.tolist()
    for name, powers in (("raise", terms.raised), ("lower", terms.lowered)):
        columns |= _named([f"{name}{k + 1}" for k in range(first, form.dof)], powers[:, first:])
    return columns | _parts(terms.coefficients)


def _generators(result: NormalForm) -> dict[str, Any]:
    names = [*(f"{letter}{k + 1}" for letter in "xy" for k in range(result.dof)), "hbar"]
    columns: dict[str, Any] = {name: [] for name in ("order", *names, "re", "im")}
    for order, generator in result.generators().items():
        part = _named(names, generator.powers) | _parts(generator.coefficients)
        for name, column in (part | {"order": [order] * len(generator.powers)}).items():
            columns[name] += column
    return columns
