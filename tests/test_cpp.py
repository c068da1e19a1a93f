"""The C++ library without Python: its own tests, and a project that includes it."""

import os
import re
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build(source, folder, *settings):
    run("cmake", "-S", source, "-B", folder, *settings)
    run("cmake", "--build", folder, "--parallel", "2")


def test_cpp_tests_pass(tmp_path):
    """PCD_CMAKE_ARGS can add sanitizers, another compiler or an instruction set."""
    settings = shlex.split(os.environ.get("PCD_CMAKE_ARGS", ""))
    build(ROOT, tmp_path, "-DPCD_BUILD_TESTS=ON", *settings)
    assert re.search(r"^[1-9]\d* passed, 0 failed$", run(tmp_path / "pcd_tests"), re.MULTILINE)


def test_another_project_includes_the_header_twice(tmp_path):
    build(ROOT / "tests" / "consumer", tmp_path)
    assert run(tmp_path / "consumer").startswith("column 3, gap ")
