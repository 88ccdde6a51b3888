import signal
import subprocess
import sys
from pathlib import Path

import pytest

import skcopula.cli
from skcopula.io._atomic import replacing


def test_help_loads_no_scientific_library():
    code = (
        "import sys; from skcopula.cli import main; main(['--help']); "
        "print(sorted({'numpy', 'pandas', 'sklearn'} & set(sys.modules)))"
    )
    out = subprocess.check_output([sys.executable, "-c", code]).decode(errors="replace")
    assert "portfolio" in out
    assert out.strip().endswith("[]")


@pytest.mark.parametrize("verb", ["compare", "score", "firm", "portfolio"])
def test_each_verb_has_help_with_an_example(run, verb):
    status, out, _ = run([verb, "--help"])
    assert status == 0
    assert all(word in out for word in (f"Example: skcopula {verb}", "seed", "json", "scheduler"))


def test_a_missing_extra_is_named(refusal, monkeypatch):
    monkeypatch.setattr(skcopula.cli, "find_spec", lambda name: None if name == "typer" else name)
    assert "typer: pip install 'skcopula[cli]'" in refusal("--help")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nonsense", "No such command"),
        ("compare --folds 1", "--folds"),
        ("compare --jobs 0", "--jobs"),
        ("compare --decimal x", "--decimal"),
        ("score mine.csv mine.csv --output out.xlsx", "written as CSV"),
        ("portfolio --level nan", "--level"),
        ("portfolio --lgd 45", "between 0 and 1"),
        ("firm absent.csv", "absent.csv: no such file"),
        ("firm .", "is a folder"),
        ("firm --report absent/firm.html", "there is no folder absent"),
        ("firm --report .", "that is a folder"),
        ("firm mine.csv --report mine.csv", "would overwrite"),
        ("compare --save a --report a", "would overwrite"),
    ],
)
def test_arguments_are_checked_first(refusal, line, message):
    Path("mine.csv").write_text("x")
    assert message in refusal(line)
    assert [path.name for path in Path().iterdir()] == ["mine.csv"]


def test_a_wrong_argument_and_a_wrong_file_differ_in_status(run):
    Path("mine.csv").write_text("x")
    assert (run("firm absent.csv").status, run("firm mine.csv").status) == (2, 1)


def test_termination_leaves_no_file_in_the_making(run, monkeypatch):
    def verb(*_):
        with replacing(Path("out.csv")):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("skcopula.cli._app.run_verb", verb)
    with pytest.raises(SystemExit, match="143"):
        run("firm")
    assert not list(Path().iterdir())


def test_an_interrupt_and_a_bug_show_no_traceback(run, refusal, monkeypatch):
    def fail(error):
        def verb(*_):
            raise error

        monkeypatch.setattr("skcopula.cli._app.run_verb", verb)

    fail(KeyboardInterrupt())
    assert run("firm").status == 130
    fail(KeyError("two\nlines"))
    assert "SKCOPULA_DEBUG" in refusal("firm")
