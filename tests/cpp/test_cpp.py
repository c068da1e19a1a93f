"""The C++ library without Python: its own tests, and each way for a project to include it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import pcd
import pytest

ROOT = Path(__file__).parents[2]
CONSUMER = ROOT / "tests" / "consumer"
ROUTES = ["find_package", "add_subdirectory", "FetchContent"]


@pytest.fixture(autouse=True)
def build_tools(monkeypatch):
    """The test extra's CMake and Ninja, even if the environment is not active."""
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    if os.name != "nt":  # where only Visual Studio's generator finds the compiler unaided
        monkeypatch.setenv("CMAKE_GENERATOR", "Ninja")


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build(source, folder, target, *settings):
    run("cmake", "-S", source, "-B", folder, *settings)
    run("cmake", "--build", folder, "--parallel", "2", "--target", target)


def install(folder, *settings):
    """The prefix of an installed pcd, which has since been moved."""
    prefix = f"-DCMAKE_INSTALL_PREFIX={(folder / 'first').as_posix()}"
    build(ROOT, folder / "pcd", "install", prefix, *settings)
    return (folder / "first").rename(folder / "a prefix")


def settings_for(route, folder):
    if route == "find_package":
        return [f"-DROUTE={route}", f"-DCMAKE_PREFIX_PATH={install(folder).as_posix()}"]
    if route == "FetchContent":
        with tarfile.open(folder / "pcd.tar", "w") as archive:
            for name in ("CMakeLists.txt", "cpp"):
                archive.add(ROOT / name, f"pcd/{name}")
        return [f"-DROUTE={route}", f"-DFROM=URL;{(folder / 'pcd.tar').as_posix()}"]
    return []


@pytest.fixture(scope="module")
def own_eigen(tmp_path_factory):
    """The setting that finds a package of Eigen, marked so that probe.cpp can tell it apart."""
    folder = tmp_path_factory.mktemp("eigen")
    shutil.copytree(ROOT / "cpp" / "third_party" / "eigen" / "Eigen", folder / "Eigen")
    with open(folder / "Eigen" / "Core", "a") as header:
        header.write("\n#define IS_OWN_EIGEN\n")
    (folder / "Eigen3Config.cmake").write_text(
        "add_library(Eigen3::Eigen INTERFACE IMPORTED)\n"
        "target_include_directories(Eigen3::Eigen INTERFACE ${CMAKE_CURRENT_LIST_DIR})\n"
    )
    return f"-DEigen3_DIR={folder.as_posix()}"


def assert_passes(program, folder, *settings):
    build(ROOT, folder, program, "-DPCD_BUILD_TESTS=ON", *settings)
    assert re.search(r"^[1-9]\d* passed, 0 failed$", run(folder / program), re.MULTILINE)


@pytest.mark.slow
def test_cpp_tests_pass(tmp_path):
    """PCD_CMAKE_ARGS can add sanitizers, another compiler or an instruction set."""
    assert_passes("pcd_tests", tmp_path, *shlex.split(os.environ.get("PCD_CMAKE_ARGS", "")))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ThreadSanitizer is relied on only in Linux")
def test_threads_have_no_data_race(tmp_path):
    """ThreadSanitizer makes the program fail if it sees one."""
    assert_passes("pcd_thread_tests", tmp_path, "-DCMAKE_CXX_FLAGS=-O1 -fsanitize=thread")


@pytest.mark.slow
def test_a_project_runs_on_the_installed_package(tmp_path):
    build(CONSUMER, tmp_path, "consumer", *settings_for("find_package", tmp_path))
    assert run(tmp_path / "consumer").startswith("column 3, gap ")
    assert [path.name for path in (tmp_path / "a prefix" / "include").iterdir()] == ["pcd"]


@pytest.mark.slow
def test_a_project_runs_on_the_compiled_library(tmp_path):
    build(CONSUMER, tmp_path, "compiled", *settings_for("find_package", tmp_path))
    assert run(tmp_path / "compiled").startswith("lambda ")
    build(CONSUMER, tmp_path, "table")
    assert run(tmp_path / "table").startswith("town 7 adds 4.")


@pytest.mark.parametrize("route", ["add_subdirectory", "FetchContent"])
def test_a_subproject_compiles_and_installs_nothing(route, tmp_path):
    build(CONSUMER, tmp_path, "probe", *settings_for(route, tmp_path))
    run("cmake", "--install", tmp_path, "--prefix", tmp_path / "prefix")
    assert not (tmp_path / "prefix").exists()


@pytest.mark.parametrize("route", ROUTES)
def test_a_project_keeps_its_own_eigen(route, own_eigen, tmp_path):
    build(CONSUMER, tmp_path, "probe", "-DOWN_EIGEN=ON", own_eigen, *settings_for(route, tmp_path))


def test_a_package_installed_without_eigen_finds_one(own_eigen, tmp_path):
    prefix = install(tmp_path, "-DPCD_SYSTEM_EIGEN=ON", own_eigen)
    assert not list(prefix.rglob("Eigen"))
    route = ["-DROUTE=find_package", f"-DCMAKE_PREFIX_PATH={prefix.as_posix()}"]
    build(CONSUMER, tmp_path, "probe", own_eigen, "-DCMAKE_CXX_FLAGS=-DWANTS_OWN_EIGEN", *route)


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_the_python_package_is_an_include_path():
    used = run("g++", "-std=c++17", "-M", "-I", pcd.get_include(), CONSUMER / "main.cpp")
    assert "pcd/include/Eigen/Core" in used.replace("\\", "/")
