import csv
import io

import mpmath
import pytest

from qnfcore.cli import main


@pytest.fixture
def table(capsys):
    def run(*arguments):
        assert main(["normal-form", *map(str, arguments)]) == 0
        output = capsys.readouterr()
        return list(csv.reader(io.StringIO(output.out))), output.err

    return run


def test_the_table_has_powers_then_the_coefficient(table, systems):
    rows, notes = table(systems / "eckart.yaml", "--order", 4)
    assert (rows[0], notes) == (["I", "hbar", "coefficient"], "")
    found = {(i, h): float(value) for i, h, value in rows[1:]}
    assert (found["2", "0"], found["0", "2"]) == pytest.approx((0.12875, -0.0309375), rel=1e-13)


def test_digits_reach_the_table_and_the_stored_form(table, systems, tmp_path):
    stored = tmp_path / "a form.qnf"
    rows, _ = table(systems / "eckart.yaml", "--order", 6, "--digits", 40, "--save", stored)
    with mpmath.workdps(50):  # λ = 0.99 √(5/8)
        assert rows[2] == ["1", "0", mpmath.nstr(99 * mpmath.sqrt(0.625) / 100, 40)]
    assert table(stored, "--order", 4)[0] == rows[:5]


def test_kept_resonances_are_listed_and_written(table, systems, tmp_path):
    files = "--couplings", tmp_path / "c.csv", "--generators", tmp_path / "w.csv"
    _, notes = table(systems / "resonant_1_2.yaml", "--order", 4, *files)
    assert "kept the resonance 2 ω2 = ω3" in notes
    assert (
        (tmp_path / "c.csv").read_text().startswith("order,I,raise2,raise3,lower2,lower3,re,im\n3,")
    )
    assert (tmp_path / "w.csv").read_text().startswith("order,x1,x2,x3,y1,y2,y3,hbar,re,im\n3,")


def test_orders_that_the_input_does_not_determine_say_so(table, write_system):
    text = "coordinates: [x]\nmomenta: [p]\nhbar: 1\nhamiltonian: p^2 + x^2 + x^4\nknown_order: 4"
    rows, _ = table(write_system(text), "--order", 6, "--stable")
    assert rows[0] == ["J1", "hbar", "coefficient", "status"]
    assert [row[-1] for row in rows[1:]] == ["ok"] * 4 + ["beyond known order"] * 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--order", "7"], "odd"),
        (["--order", "four"], "--order"),
        (["--order", "4", "--stable"], "saddle"),
        (["--order", "4", "--set", "Q=1"], "Q"),
        (["--order", "4", "--save", "form.csv"], ".qnf"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, cause, systems, capsys):
    assert main(["normal-form", str(systems / "eckart.yaml"), *arguments]) == 2
    output = capsys.readouterr()
    assert not output.out
    assert output.err.count("\n") == 1
    assert cause in output.err
