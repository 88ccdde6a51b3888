"""The layering of the packages, and what an import may load."""

import ast
import os
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import skcopula

SOURCE = Path(skcopula.__file__).parent
LAYERS = [
    {"_inputs"},
    {"margins", "copulas"},
    {"metrics"},
    {"_scoring"},
    {"density", "portfolio"},
    {"discriminant"},
    {"model_selection", "structural", "intensity"},
    {"datasets", "plotting", "io", "export"},
    {"cli"},
]


def imports(path):
    """Yield what a module imports when it runs, which leaves out what only mypy sees."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def packages_in(names):
    """Return our packages among imported names. An estimator from the top counts as one."""
    ours = {name.split(".")[1] for name in names if name.startswith("skcopula.")}
    return {name for name in ours if name != "__version__" and not (SOURCE / f"{name}.py").exists()}


def importers(library):
    users = (p for p in SOURCE.rglob("*.py") if any(n.split(".")[0] == library for n in imports(p)))
    return [path.relative_to(SOURCE).as_posix() for path in users]


@pytest.mark.parametrize("package", sorted(p.parent.name for p in SOURCE.glob("*/__init__.py")))
def test_a_package_imports_only_from_the_layers_above(package):
    layer = next(k for k, packages in enumerate(LAYERS) if package in packages)
    names = {name for path in (SOURCE / package).glob("*.py") for name in imports(path)}
    assert packages_in(names) <= {package}.union(*LAYERS[:layer])


def test_the_modules_that_serve_every_layer_use_only_the_first():
    names = {name for path in SOURCE.glob("_[a-z]*.py") for name in imports(path)}
    assert packages_in(names) <= LAYERS[0]


def test_one_module_alone_imports_pyvinecopulib():
    assert importers("pyvinecopulib") == ["copulas/_pyvinecopulib.py"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert importers("numba") == ["_compile.py"]
    # Files in the place of the cache folders stop even root from writing there.
    (tmp_path / "__pycache__").touch()
    script = tmp_path / "kernel.py"
    script.write_text("from skcopula._compile import compiled\nprint(compiled(lambda: 6 * 7)())")
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(script))
    assert subprocess.check_output([sys.executable, script], env=os.environ | blocked) == b"42\n"


def test_importing_the_estimators_loads_no_heavy_library():
    code = (
        "import sys, skcopula; assert 'sklearn' not in sys.modules; from skcopula import *;"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "skcopula.discriminant" in loaded
    assert not {"numba", "pyvinecopulib", "matplotlib"} & set(loaded)


def test_no_package_reaches_into_anothers_private_modules():
    packages, reaching = set().union(*LAYERS), []
    for path in SOURCE.rglob("*.py"):
        for name in imports(path):
            root, package, module, *_ = [*name.split("."), "", ""]
            is_foreign = root == "skcopula" and package in packages - {path.parent.name}
            if is_foreign and module.startswith("_"):
                reaching.append(f"{path.relative_to(SOURCE)} imports {name}")
    assert reaching == []


def test_the_modules_import_each_other_in_no_circle():
    modules = {
        ".".join(p.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): p
        for p in SOURCE.rglob("*.py")
    }
    uses = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports(path)}
        & set(modules)
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(uses).static_order())) == len(modules)
