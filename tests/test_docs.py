"""Every example, Python block of the docs, and docstring example runs."""

import doctest
import importlib
import os
import pkgutil
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import skcopula
from skcopula.cli import main
from skcopula.datasets import make_balance_sheets, make_credit_panel, make_credit_ratios

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
QUICKER = {"compare": "--folds 2", "fit": "--folds 2", "portfolio": "--scenarios 2000"}
PACKAGES = [module.name for module in pkgutil.iter_modules(skcopula.__path__) if module.ispkg]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:shap")  # of its own colour maps
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_blocks_run(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, name(page), "exec"), namespace)


def test_the_commands_in_the_docs_run():
    X, y = make_credit_ratios(300, default_rate=0.2, random_state=0)
    X = X.iloc[:, :1].assign(firm=[f"F{row // 2}" for row in X.index])
    X.assign(default=y).to_excel("borrowers.xlsx", index=False)
    X.to_csv("applicants.csv", index=False)
    statements = make_balance_sheets(1, n_periods=12, random_state=31)
    statements.drop(columns="default").to_csv("balance_sheets.csv", index=False)
    spreads = make_credit_panel(random_state=0).iloc[:60, :3] * 6000
    spreads.rename_axis("date").to_csv("spreads.csv")
    pd.DataFrame({"issuer": spreads.columns, "exposure": 100}).to_csv("book.csv", index=False)

    # The README's first command, a comparison, is among those of the guide.
    commands = (
        blocks(ROOT / "docs" / "files.md", "sh")[0]
        + blocks(ROOT / "README.md", "sh")[2].partition("\n")[2]
    )
    for command in commands.splitlines():
        _, *arguments = shlex.split(command)
        assert main([*arguments, *QUICKER.get(arguments[0], "").split()]) == 0
        assert Path(arguments[-1]).stat().st_size > 500


def test_the_readmes_first_command_runs(monkeypatch, capsys):
    _, install, command = map(shlex.split, blocks(ROOT / "README.md", "sh")[0].split("&&"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # Installing needs a network; CI does it, with an extra that includes this one.
    assert install[-1].strip(".[]") in project["optional-dependencies"]
    assert Path(command[0]).name in project["scripts"]
    monkeypatch.setattr("skcopula.cli._compare._SYNTHETIC_ROWS", 300)
    assert main([*command[1:], "--folds", "2"]) == 0
    assert "CODA" in capsys.readouterr().out


def test_ci_runs_the_readmes_test_command():
    command = blocks(ROOT / "README.md", "sh")[1].strip()
    assert command.rpartition("/")[2] in (ROOT / ".ci" / "run").read_text().replace('"', "")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.filterwarnings("ignore::Warning:mlflow")  # it warns about itself on import
@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_example_runs(example, request, monkeypatch, capsys):
    if "SKCOPULA_DATA" in example.read_text(encoding="utf-8"):
        monkeypatch.setenv("SKCOPULA_DATA", os.fspath(request.getfixturevalue("data_dir")))
    monkeypatch.setattr("sys.argv", [example.name])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("package", PACKAGES)
def test_docstring_examples_hold(package):
    path = [str(ROOT / "skcopula" / package)]
    for module in pkgutil.iter_modules(path, f"skcopula.{package}."):
        if not module.name.endswith("__main__"):
            results = doctest.testmod(
                importlib.import_module(module.name), optionflags=doctest.ELLIPSIS
            )
            assert not results.failed, module.name
