import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def from_git(install, repository):
    return install(f"git+{repository.as_uri()}")


def test_the_wheel_carries_the_workflow_but_not_the_default_study(installed, repository):
    carried = installed.files()
    for path in filter(Path.is_file, (repository / "workflow").rglob("*")):
        assert carried[f"qnfcore/{path.relative_to(repository)}"] == path.read_bytes()
    default = {path.name for path in (repository / "config" / "systems").iterdir()}
    assert default and not default & {Path(name).name for name in carried}


def test_the_new_study_runs_from_a_wheel_and_converges(finished):
    with (finished / "results" / "summary.csv").open() as stream:
        (row,) = csv.DictReader(stream)
    assert row["system"] == "barrier"
    assert float(row["true_error"]) < 1e-8
    assert not row["warnings"]
    assert [path.name for path in (finished / "results" / "systems").iterdir()] == ["barrier"]
    assert (finished / "results/systems/barrier/resonances_convergence.png").stat().st_size > 10**4
    assert "resonances_convergence.png" in (finished / "report.html").read_text(encoding="utf-8")


def test_a_git_url_installs_what_the_wheel_does(from_git, installed, tmp_path):
    assert from_git.files() == installed.files()
    from_git.run(tmp_path, "init", ".")
    plan = from_git.run(tmp_path, "run", "--dry-run", "--printshellcmds")
    assert "results/systems/barrier/resonances.csv" in plan
    assert str(from_git.bin / "python") in plan
    assert str(ROOT / "workflow") not in plan


@pytest.mark.slow
def test_the_new_study_runs_from_a_git_url(from_git, finished, results, tmp_path):
    from_git.run(tmp_path, "init", "mystudy")
    from_git.run(tmp_path / "mystudy", "run", "--cores", "2")
    assert results(tmp_path / "mystudy") == results(finished)


@pytest.mark.slow
def test_every_commented_option_of_the_new_study_works(installed, study):
    path = study / "config" / "config.yaml"
    hint, options = path.read_text().split("to ask for more:\n")
    path.write_text(hint + "\n" + options.replace("    # ", "    "))
    quantities = ("resonances", "probability", "rates")
    tables = [f"results/systems/barrier/sweeps/hbar/{name}_errors.csv" for name in quantities]
    installed.run(study, "run", *tables)
    for table in tables:
        with (study / table).open() as rows:
            assert {row["value"] for row in csv.DictReader(rows)} == {"0.05", "0.1", "0.2"}
