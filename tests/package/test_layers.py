"""The Python package is in layers, and no chain of imports comes back to where it began.

Every import counts: at the top of a module, inside a function, and under TYPE_CHECKING.
"""

import ast
import graphlib
import pathlib

import pcd
from pcd import _build

PACKAGE = pathlib.Path(pcd.__file__).parent
# From the bottom. Those in one row do not import each other.
LAYERS = [
    ["_extension"],
    ["_build"],
    ["_base"],
    ["_record", "_input"],
    ["_options", "_out_of_core"],
    ["_predict"],
    ["_core", "_format", "_plots"],
    ["_results"],
    ["_api", "_estimators", "datasets", "_former_names"],
    ["__init__"],
]
HEIGHTS = {name: height for height, row in enumerate(LAYERS) for name in row}
SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.glob("*.pyi")]
}


def targets(module):
    """What each import of the package names: a module, perhaps followed by a name in it."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, source = getattr(node, "level", 0), getattr(node, "module", None)
            start = ["pcd", *module[:-level]] if level else []
            for alias in node.names:
                package, *rest = (
                    *start,
                    *(source.split(".") if source else ()),
                    *alias.name.split("."),
                )
                if package == "pcd":
                    yield tuple(rest)


def resolve(target):
    forms = target, (*target, "__init__"), target[:-1], (*target[:-1], "__init__")
    return next(form for form in forms if form in SOURCES)


IMPORTS = {module: set(map(resolve, targets(module))) for module in SOURCES}


def test_imports_of_every_kind_are_seen():
    assert ("_input", "dask", "expressions") in IMPORTS["_input", "rows"]  # inside a function
    assert ("_extension",) in IMPORTS["_record",]  # under TYPE_CHECKING
    assert ("_build",) in IMPORTS["_core", "problem"]  # from .. import


def test_imports_point_down():
    assert {module[0] for module in SOURCES} == set(HEIGHTS)
    for module, imported in IMPORTS.items():
        for other in imported:
            assert other[0] == module[0] or HEIGHTS[other[0]] < HEIGHTS[module[0]], (module, other)


def test_no_modules_form_a_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(SOURCES)


def test_no_public_name_shows_where_it_is_defined():
    assert {getattr(pcd, name).__module__ for name in pcd.__all__ if name != "datasets"} == {"pcd"}


def test_only_the_core_lists_the_families():
    """Or a new one would need a change here. Annotations, hints and estimators may name some."""
    found = set()
    for module, tree in SOURCES.items():
        if module[0] != "_estimators" and module != ("_base", "hints"):
            nodes = list(ast.walk(tree))
            literals = [
                n
                for n in nodes
                if isinstance(n, ast.Subscript) and ast.unparse(n.value) == "Literal"
            ]
            skipped = {node for literal in literals for node in ast.walk(literal)}
            constants = {n.value for n in nodes if isinstance(n, ast.Constant) and n not in skipped}
            found |= {(module, name) for name in constants & _build.extension.families().keys()}
    assert found == {(("_base", "families"), "gaussian")}  # the default
