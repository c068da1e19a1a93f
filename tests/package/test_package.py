"""The package as a whole: its names, its imports, its compiled modules and its examples."""

import inspect
import pathlib
import runpy
import sys
import typing

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pcd
import pytest
from pcd import _build
from support import TESTS, assert_identical, output_of, regression, run_python

EXAMPLES = TESTS.parent / "examples"
FITS = [pcd.fit_lasso, pcd.fit_enet, pcd.fit_budget, pcd.lambda_max]
PATHS = [pcd.lasso_path, pcd.enet_path, pcd.cv_path]
SHOW_ISA = "import pcd; print(pcd.build_info()['isa'])"


def defaults_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}


def test_nothing_is_exported_but_all():
    assert {name for name in dir(pcd) if not name.startswith("_")} == set(pcd.__all__)


@pytest.mark.parametrize("function", FITS + PATHS)
def test_options_show_in_the_signature_and_in_help(function):
    defaults = defaults_of(function)
    assert (defaults["tol"], defaults["standardize"]) == (1e-6, False)
    assert ("n_lambdas" in defaults) == (function in PATHS)
    assert all(f"\n{name} : default" in function.__doc__ for name in defaults)


def test_the_annotations_of_the_solvers_settings_can_be_resolved():
    """As configuration libraries do, in the namespace of the class's `__module__`."""
    assert typing.get_type_hints(pcd.CoordinateDescent)["stop"] == typing.Literal["gap", "change"]


def test_the_defaults_shown_are_those_of_the_core():
    X, y = regression()
    solver = pcd.CoordinateDescent()  # whose count of sweeps gives its tolerance away
    # Equal values of another type, as the wrapper would leave out the defaults themselves.
    explicit = {
        name: np.array(value)[()] if isinstance(value, (int, float)) else value
        for name, value in defaults_of(pcd.lasso_path).items()
    }
    assert_identical(
        pcd.lasso_path(X, y, **explicit | {"solver": solver}), pcd.lasso_path(X, y, solver=solver)
    )


def test_numpy_is_all_that_is_imported_or_needed():
    imported = output_of("""
        import sys, numpy
        before = set(sys.modules)
        import pcd
        X = numpy.eye(4)
        pcd.lasso_path(X, [1, 2, 3, 4]).predict(X)
        print(*{name.partition(".")[0] for name in set(sys.modules) - before})
    """)
    assert set(imported.split()) - sys.stdlib_module_names - {"numpy"} == {"pcd"}


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("scipy.sparse", "sparse", lambda X, y: pcd.lasso_path(X, y).sparse_coef),
        ("narwhals", "frames", lambda X, y: pcd.lasso_path(pd.DataFrame(X), y)),
        ("pandas", "frames", lambda X, y: pcd.lasso_path(X, y).to_frame()),
        ("tqdm", "progress", lambda X, y: pcd.lasso_path(X, y, progress=True)),
        ("matplotlib.pyplot", "plot", lambda X, y: pcd.lasso_path(X, y).plot()),
    ],
)
def test_a_missing_dependency_names_its_extra(monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pcd-lasso\[{extra}\]"):
        use(*regression())


def test_the_package_works_without_scikit_learn():
    output = output_of("""
        import pydoc, sys
        sys.modules["sklearn"] = None
        from pcd import *
        import pcd
        pydoc.render_doc(pcd)
        print(cv_path.__name__, hasattr(pcd, "Ridge"))
        try:
            from pcd import LassoCV
        except ImportError as error:
            print(error)
    """)
    assert output == 'cv_path False\npcd.LassoCV needs sklearn: pip install "pcd-lasso[sklearn]"'


def test_the_estimators_are_exported_where_scikit_learn_is_installed():
    scope = {}
    exec("from pcd import *", scope)
    assert {"Lasso", "ElasticNet", "LassoCV", "ElasticNetCV"} < set(scope)


def test_build_info(isa):
    info = pcd.build_info()
    assert set(info) == {"version", "isa", "threads", "compiler", "eigen"}
    assert (info["isa"], info["version"]) == (isa, pcd.__version__)


def test_the_fastest_instruction_set_is_the_default():
    assert output_of(SHOW_ISA, PCD_ISA="") == _build.usable_isas()[-1]


def test_pcd_isa_chooses_the_instruction_set(isa):
    assert output_of(SHOW_ISA, PCD_ISA=isa) == isa


def test_an_unknown_instruction_set_is_refused():
    error = run_python(SHOW_ISA, PCD_ISA="v9").stderr
    assert "ImportError: PCD_ISA='v9' is unknown; the choices here are baseline" in error


def test_an_instruction_set_that_the_cpu_lacks_is_refused(monkeypatch):
    baseline = _build.load_extension("baseline")
    monkeypatch.setattr(baseline, "supported_isas", lambda: ["baseline"])
    assert _build.load_extension(None) is baseline
    with pytest.raises(ImportError, match="'v4' cannot run on this CPU"):
        _build.load_extension("v4")


def test_the_headers_and_the_type_information_are_installed():
    assert pathlib.Path(pcd.get_include(), "pcd", "pcd.hpp").is_file()
    for name in ("py.typed", "_extension.pyi"):
        assert pathlib.Path(pcd.__file__).with_name(name).is_file()


def test_quickstart(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    plt.switch_backend("agg")
    for _ in range(2):
        names = runpy.run_path(str(EXAMPLES / "quickstart.py"))
    plt.close("all")
    assert "town=Ely" in capsys.readouterr().out
    assert names["price"] == pytest.approx(245, abs=10)
    assert len(list(tmp_path.glob("*/effects.png"))) == 2  # neither run overwrote the other


def test_analysis(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    plt.switch_backend("agg")
    folder = runpy.run_path(str(EXAMPLES / "analysis.py"))["folder"]
    plt.close("all")
    assert "bmi" in capsys.readouterr().out
    assert {"bmi", "s5"} <= set(pcd.load(folder / "diabetes.npz").best_1se.selected)
    assert plt.imread(folder / "analysis.png").std() > 0
