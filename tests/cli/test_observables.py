import csv
import io

import numpy as np
import pytest

import qnfcore
from qnfcore.cli import main

WELL = """
coordinates: [x]
momenta: [p]
units: {energy: eV}
hbar: 0.1
hamiltonian: p**2/2 + (1 - exp(-x))**2
"""


@pytest.fixture
def qnf(capsys):
    """Run a command and return its table as columns of text."""

    def run(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
        return dict(zip(header, zip(*rows, strict=True), strict=True))

    return run


@pytest.fixture(scope="module")
def coupled(systems):
    return systems / "eckart_morse.yaml"


@pytest.fixture(scope="module")
def stored(coupled, tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "order 12.qnf"
    qnfcore.normal_form(coupled, 12).save(path)
    return path


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        ("resonances --order 4 --max-quanta 1,2", "n1,n2,re,im,error,status"),
        ("resonances --order 8 --total-quanta 2 --resum", "n1,n2,re,im,error,status,method"),
        ("resonances --order auto --max-quanta 1", "n1,n2,re,im,error,status,order"),
        ("probability --order 4 --energies -0.5,0.58", "energy,N,error,status"),
        ("probability --order 4,6 --energies 0.6 --channel 1", "energy,T,error,status,order"),
        ("flux --order 4 --energies 0.5:1:3", "energy,flux,error,status"),
        ("large-order --order 12", "n1,n2,growth,radius,rate,best_order,best_error"),
        ("large-order --order 12 --terms", "n1,n2,order,term"),
    ],
)
def test_columns(qnf, stored, arguments, columns):
    command, *options = arguments.split()
    assert ",".join(qnf(command, stored, *options)) == columns


def test_rows_are_the_same_from_a_file_a_stored_form_and_python(qnf, coupled, stored):
    expected = qnfcore.normal_form(coupled, 8).probability([0.5, 0.7, 3.0])
    for source in (coupled, stored):
        table = qnf("probability", source, "--order", 8, "--energies", "0.5,0.7,3")
        assert np.array(table["N"], float) == pytest.approx(expected.value, rel=1e-11)
        assert np.array(table["error"], float) == pytest.approx(expected.error, rel=1e-4)
        assert list(table["status"]) == expected.status.tolist()


def test_a_list_of_orders_repeats_the_separate_runs(qnf, stored):
    both, low, high = (
        qnf("resonances", stored, "--order", order, "--max-quanta", 1) for order in ("4,8", 4, 8)
    )
    assert both.pop("order") == ("4",) * 4 + ("8",) * 4
    assert both == {name: low[name] + high[name] for name in low}


def test_a_stored_form_takes_another_hbar(qnf, coupled, stored):
    options = ("--order", 6, "--max-quanta", 1, "--set", "hbar=0.05")
    direct, reused = (qnf("resonances", source, *options)["im"] for source in (coupled, stored))
    assert np.array(reused, float) == pytest.approx(np.array(direct, float), rel=1e-12)


def test_auto_settles_for_the_orders_that_doubles_hold(qnf, write_system):
    text = """
    coordinates: [x]
    momenta: [p]
    hbar: 1e-34
    hamiltonian: p**2/4e-27 + 7e-20*sech(x/6e-11)**2
    """
    table = qnf("resonances", write_system(text), "--order", "auto", "--max-quanta", 0)
    unit = 1e-68 / (4e-27 * 6e-11**2)
    exact = unit * (np.sqrt(7e-20 / unit - 0.25) - 0.5j) ** 2
    miss = abs(complex(float(table["re"][0]), float(table["im"][0])) - exact)
    assert miss <= float(table["error"][0]) < 1e-10 * abs(exact)


def test_digits_reach_the_table(qnf, write_system):
    table = qnf("levels", write_system(WELL), "--order", 4, "--max-quanta", 0, "--digits", 30)
    assert table["energy"] == ("0.0694606781186547524400844362105",)  # (√2 − 0.025)/20
    assert table["unit"] == ("eV",)


def test_resonances_of_a_well_are_its_levels(qnf, write_system):
    options = (write_system(WELL), "--order", 4, "--max-quanta", 2)
    resonances, levels = qnf("resonances", *options, "--stable"), qnf("levels", *options)
    assert resonances["re"] == levels["energy"]
    assert set(resonances["im"]) == {"0.0"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("resonances --order 5 --max-quanta 1", "even"),
        ("resonances --order best --max-quanta 1", "`auto`"),
        ("resonances --order 4", "--max-quanta"),
        ("resonances --order 4 --max-quanta 1,2,3", "2 modes"),
        ("resonances --order 4 --max-quanta -1", "whole numbers"),
        ("resonances --order 4 --max-quanta 99999,99999", "ask for fewer"),
        ("resonances --order 14 --max-quanta 1", "holds order 12"),
        ("resonances --order 4 --max-quanta 1 --digits 30", "holds doubles"),
        ("resonances --order 4 --max-quanta 1 --set eps=0", "not 'eps'"),
        ("resonances --order 4 --max-quanta 1 --set hbar=0", "positive"),
        ("resonances --order 4 --max-quanta 1 --max-order 8", "--order auto"),
        ("levels --order 4 --max-quanta 1", "saddle"),
        ("probability --order 4 --energies 0.5,nan", "not a number"),
        ("probability --order 4 --energies 0:1", "START:STOP:COUNT"),
        ("probability --order 4 --energies 1 --channel 1,1", "bath modes"),
    ],
)
def test_bad_input_gets_one_message(capsys, stored, arguments, cause):
    command, *options = arguments.split()
    assert main([command, str(stored), *options]) == 2
    output = capsys.readouterr()
    assert not output.out
    assert cause in output.err
    assert output.err.count("\n") == 1


@pytest.mark.parametrize(
    "arguments",
    [
        "levels --order 4 --max-quanta 0 --out",
        "normal-form --order 4 --stable --out",
        "normal-form --order 4 --stable --generators",
    ],
)
def test_an_output_never_replaces_the_system_file(capsys, write_system, arguments):
    command, *options = arguments.split()
    path = write_system(WELL)
    assert main([command, str(path), *options, str(path)]) == 2
    assert "is an input" in capsys.readouterr().err
    assert path.read_text() == WELL


def test_an_output_never_replaces_a_stored_form(capsys, stored):
    before = stored.read_bytes()
    assert main(["flux", str(stored), "--order", "4", "--energies", "1", "--out", str(stored)]) == 2
    assert "is an input" in capsys.readouterr().err
    assert stored.read_bytes() == before
