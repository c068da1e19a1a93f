"""Every header compiles alone, includes only the layers below it, and gets on with <windows.h>."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

CPP = Path(__file__).parents[2] / "cpp"
SOURCES = {
    path.relative_to(CPP / "include").as_posix(): path.read_text("utf-8")
    for path in sorted(CPP.glob("include/**/*.hpp"))
}
# From the bottom up. A header includes only its own layer and those before it.
LAYERS = """version base options parallel linalg matrix table penalty loss results solver problem
    out_of_core path selection api pcd cv""".split()  # noqa: SIM905


@cache
def included_by(header):
    """Directly or not."""
    direct = re.findall(r'^#include "(.*)"', SOURCES[header], re.MULTILINE)
    return frozenset(direct).union(*map(included_by, direct))


def chains():
    """Lists of headers, each of which includes all of those before it.

    In one file, each then sees no more than it would alone, and shares the time of the others.
    """
    found = []
    for header in sorted(SOURCES, key=lambda name: -len(included_by(name))):
        fitting = [chain for chain in found if header in included_by(chain[0])]
        if fitting:
            min(fitting, key=lambda chain: len(included_by(chain[0]))).insert(0, header)
        else:
            found.append([header])
    return found


def errors_of(chain):
    command = ["g++", "-std=c++17", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    paths = ["-I", CPP / "include", "-isystem", CPP / "third_party" / "eigen"]
    source = "".join(f"#include <{header}>\n" for header in chain)
    result = subprocess.run(
        [*command, *paths, "-x", "c++", "-"], input=source, capture_output=True, text=True
    )
    return f"{chain}\n{result.stderr}" if result.returncode else ""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_every_header_compiles_alone():
    assert sorted(header for chain in chains() for header in chain) == sorted(SOURCES)
    with ThreadPoolExecutor(2) as pool:
        errors = "".join(pool.map(errors_of, chains()))
    assert not errors, errors


def layer_of(header):
    return LAYERS.index(header.removesuffix(".hpp").split("/")[1])


def test_includes_point_down():
    for header in SOURCES:
        assert [each for each in included_by(header) if layer_of(each) > layer_of(header)] == []


def test_no_forward_declaration_reaches_a_higher_layer():
    for header, source in SOURCES.items():
        for name in re.findall(r"^(?:class|struct) (\w+);", source, re.MULTILINE):
            (home,) = (h for h in SOURCES if re.search(rf"^\w+ {name} [:{{]", SOURCES[h], re.M))
            assert layer_of(home) <= layer_of(header), (header, name)


def test_no_name_meets_a_macro_of_windows_h():
    """So a call is written (std::min)(a, b)."""
    macro = re.compile(r"\b(?:(?:min|max)\s*\(|(?:near|far|small|hyper|interface|pascal)\b)")
    for header, source in SOURCES.items():
        assert not macro.findall(re.sub(r'"(?:\\.|[^"\\\n])*"|//.*', "", source)), header


@pytest.mark.parametrize("header", ["pcd/options.hpp", "pcd/results.hpp", "pcd/api/calls.hpp"])
def test_the_public_structs_include_no_solver(header):
    layers = {LAYERS[layer_of(each)] for each in included_by(header)}
    assert not layers & {"parallel", "linalg", "solver", "problem", "path"}


def test_constants_are_named():
    """Only the shapes of the vector kernels, and the public defaults, are written in place."""
    exempt = r"tuning|tolerances|simd|kernels|fixed_point|panels|gram_sums|dense/row_pass"
    exempt += r"|elementary|cpu_quota|thread_pool|pcd/(options|pcd)\.hpp"
    for header, source in SOURCES.items():
        code = re.sub(r'"(?:\\.|[^"\\\n])*"|//.*|constexpr [^;(]*;|<[\w, ]*\d>', "", source)
        numbers = set(re.findall(r"(?<![\w.])\d[\w.']*", code)) - {
            "0",
            "1",
            "2",
            "0.0",
            "1.0",
            "2.0",
        }
        assert not numbers or re.search(exempt, header), header


def test_only_the_storage_and_make_solver_ask_how_x_is_stored():
    askers = {
        name for name, source in SOURCES.items() if re.search(r"[.>](dense|chunked)\(", source)
    }
    assert {name for name in askers if "/matrix/" not in name} == {"pcd/path/make_solver.hpp"}
