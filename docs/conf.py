"""Settings of the documentation site: `sphinx-build -W docs build/site`."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import skcopula

project, release = "skcopula", skcopula.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
default_role = "literal"
smartquotes = False  # curled quotes would spoil values such as "auto" for copying
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
templates_path = ["templates"]
exclude_patterns = ["templates"]

html_theme = "pydata_sphinx_theme"
html_title = f"skcopula {release}"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False}
html_static_path, html_css_files = ["styles"], ["wide.css"]
html_sidebars = {"tutorial": [], "architecture": []}  # they have no pages under them

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # Those left out need real data, a cluster or MLflow. The tests run them all.
    "filename_pattern": r"[\\/](?!failed_firms|dask_cluster|mlflow_model)\w+\.py$",
    "download_all_examples": False,
    "write_computation_times": False,
}

PACKAGES = (
    *("discriminant", "model_selection", "export", "metrics", "structural", "portfolio"),
    *("intensity", "density", "copulas", "margins", "plotting", "datasets", "io"),
)
# Of what scikit-learn's base classes add, these only configure an estimator.
autosummary_context = {"plumbing": ["__init__", "get_metadata_routing", "set_output"]}
autosummary_context["properties"] = {}  # by class; `write_reference` fills it


def write_reference():
    """List each public name once, under the package that it comes from."""
    lines, listed = ["Reference", "=========", ""], set()
    for name in PACKAGES:
        package = import_module(f"skcopula.{name}")
        members = [m for m in package.__all__ if m not in listed and not is_moved(package, m)]
        listed.update(members)
        autosummary_context["properties"] |= {m: properties(getattr(package, m)) for m in members}
        summary = package.__doc__.splitlines()[0]
        lines += [package.__name__, "-" * len(package.__name__), "", summary, ""]
        lines += [f".. currentmodule:: {package.__name__}", "", ".. autosummary::"]
        lines += ["   :toctree: .", "   :nosignatures:", ""]
        lines += [f"   {member}" for member in members if callable(getattr(package, member))]
        for member in members:
            if not callable(value := getattr(package, member)):
                lines += ["", f".. data:: {member}", f"   :value: {value!r}"]
        lines.append("")
    page = Path(__file__).with_name("reference") / "index.rst"
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(lines), encoding="utf-8")


def properties(member):
    """Return a class's properties that have a docstring of their own."""
    found = inspect.getmembers_static(member, lambda value: isinstance(value, property))
    return [name for name, value in found if value.__doc__ and not name.startswith("_")]


def is_moved(package, member):
    """A name that has moved stays importable from its old place, but is not defined there."""
    return member not in vars(package)


def link_to_gallery(app, name, source):
    """The pages link to the examples' files, so that they also read well in the repository."""
    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](gallery/\1.rst)", source[0])


def list_benchmarks(app, name, source):
    if name == "benchmarks/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"


def unlink_scikit_learn(app, env, node, text):
    """Inherited docstrings refer to scikit-learn's own site, which a build may not reach."""
    return text if "sklearn" in (node.source or "") else None


def setup(app):
    write_reference()
    app.connect("source-read", link_to_gallery)
    app.connect("source-read", list_benchmarks)
    app.connect("missing-reference", unlink_scikit_learn)
