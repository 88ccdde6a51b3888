"""Every example, Python block of the docs, and docstring example runs."""

import doctest
import importlib
import os
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skcopula

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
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


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_blocks_run(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, name(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
