"""Every plot, checked by what its artists hold once they are drawn."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from pcd._plots.contour import Surface
from pcd._record import Candidate, Scores
from reference import Reference
from saving_support import VERSION_1
from support import draw_options, family_problem, regression

plt.switch_backend("agg")

X, y = regression()
TRACED = pcd.CoordinateDescent(order="random", trace=True)
AWKWARD = ["a$b$_c", "_x", r"$\frac{$"]  # the last is an error if it is read as mathematics
FRAME = pd.DataFrame(X[:, :3], columns=AWKWARD)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(ax):
    ax.figure.canvas.draw()
    return ax


def texts(artists):
    return [artist.get_text() for artist in artists]


def counts_on_top(ax):
    (top,) = ax.child_axes
    return dict(zip(top.get_xticks(), map(int, texts(top.get_xticklabels())), strict=True))


@pytest.mark.parametrize("against", ["lambda", "l1_norm", "deviance"])
def test_a_path_draws_every_coefficient_and_names_the_leading_ones(against):
    path = pcd.lasso_path(X, y, n_lambdas=30)
    ax = drawn(path.plot(against=against, n_labels=3, standardize=False))
    norms = np.abs(path.coef).sum(axis=1)
    x = {"lambda": path.lambdas, "l1_norm": norms, "deviance": path.deviance_ratio}[against]
    assert ax.get_xscale() == ("log" if against == "lambda" else "linear")
    assert_allclose(ax.get_xlim(), x[[0, -1]], atol=1e-12)

    assert sorted(texts(ax.texts)) == ["x0", "x1", "x2"]
    for label, line in zip(ax.texts, ax.lines, strict=False):
        assert_allclose(line.get_xydata().T, [x, path.coef[:, int(label.get_text()[1:])]])
        assert label.get_color() == line.get_color()
    grey = np.array(ax.collections[0].get_segments())
    assert_array_equal(grey[:, :, 1].T, path.coef[:, 3:])

    counts = counts_on_top(ax)
    assert len(counts) >= 4
    assert all(count == path.n_nonzero[np.abs(x - at).argmin()] for at, count in counts.items())


def test_lambdas_are_drawn_in_order_and_0_only_where_it_can_be():
    path = pcd.lasso_path(X, y, [0.1, 0, 1, 0.3])
    assert_array_equal(drawn(path.plot()).lines[0].get_xdata(), [1, 0.3, 0.1])
    line = drawn(path.plot(against="deviance")).lines[0]
    assert_array_equal(line.get_xdata(), np.sort(path.deviance_ratio))


@pytest.mark.parametrize("l1_ratio", [1, 0])
def test_ten_thousand_features_make_few_artists_and_labels_that_can_be_read(l1_ratio):
    X, y = regression(30, 10_000)
    frame = pd.DataFrame(X).add_prefix("a name that is far too long for any margin " * 3)
    path = pcd.enet_path(frame, y, l1_ratio=l1_ratio, n_lambdas=5)
    ax = drawn(path.plot())
    assert len(ax.get_children()) < 40
    assert ax.bbox.width > 0.45 * ax.figure.bbox.width
    boxes = [plt.Text.get_window_extent(label) for label in ax.texts]  # without the leader lines
    assert len(set(texts(ax.texts))) == 10
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert len(drawn(path[-1].plot()).patches) == 20


def test_names_are_drawn_as_typed():
    path = pcd.lasso_path(FRAME, y, n_lambdas=5)
    assert sorted(texts(drawn(path.plot()).texts)) == sorted(AWKWARD)
    assert texts(drawn(path[-1].plot()).get_yticklabels()) == AWKWARD
    pair = FRAME.iloc[:, ::2]
    ax = drawn(pcd.fit_lasso(pair, y, 0.1, solver=TRACED).trace.plot_contour(pair, y))
    assert ax.get_xlabel().endswith(AWKWARD[0])
    assert ax.get_ylabel().endswith(AWKWARD[2])


def test_a_fit_draws_its_largest_coefficients():
    fit = pcd.fit_lasso(X[:, ::-1], y, 0.01)
    ax = drawn(fit.plot(n_labels=2, standardize=False))
    assert texts(ax.get_yticklabels()) == ["x11", "x10"]
    assert [bar.get_width() for bar in ax.patches] == [fit.coef[11], fit.coef[10]]
    assert f"{fit.n_nonzero} of 12 nonzero" in ax.get_title()


def test_cross_validation_draws_its_curve_its_errors_and_both_lambdas():
    cv = pcd.cv_path(X, y, l1_ratio=0.9, n_lambdas=20, metric="mae")
    ax = plt.Figure().subplots()
    assert cv.plot(ax) is ax
    curve, _, (bars,) = drawn(ax).containers[0]
    assert_array_equal(curve.get_xydata().T, [cv.lambdas, cv.mean])
    assert_allclose(np.array(bars.get_segments())[:, :, 1].T, [cv.mean - cv.se, cv.mean + cv.se])
    marks = {line.get_label().split()[0]: line.get_xdata()[0] for line in ax.lines[-2:]}
    assert marks == {"lambda_min": cv.lambda_min, "lambda_1se": cv.lambda_1se}
    assert (ax.get_ylabel(), ax.get_legend().get_title().get_text()) == (
        "held-out mae",
        "l1_ratio = 0.9",
    )
    assert all(count == cv.path.at(lam).n_nonzero for lam, count in counts_on_top(ax).items())


def test_cross_validation_is_drawn_where_its_scores_are_not_finite():
    path = pcd.lasso_path(X, y, [1, 0.1, 0.01, 0])
    mean, se = np.array([np.inf, 3, 2, 1]), np.full(4, np.nan)  # as from "alo", and from one fold
    candidate = Candidate(1, 1, path.lambdas, mean, se, mean[None])
    cv = pcd.CVPath(path._record, Scores((candidate,), "mse", 0, 3, 3))
    ax = drawn(cv.plot())
    assert 1.9 < ax.get_ylim()[0] < 2 < 3 < ax.get_ylim()[1] < 3.5
    assert 0.005 < ax.get_xlim()[1] < 0.01


def test_degenerate_results_are_drawn_without_a_warning():
    flat = pcd.lasso_path(X, np.ones(len(y)), n_lambdas=3)
    for path, against in itertools.product(
        [flat, pcd.lasso_path(X, y, [0.5])], ["lambda", "l1_norm"]
    ):
        assert set(counts_on_top(drawn(path.plot(against=against))).values()) == {*path.n_nonzero}
    assert not drawn(flat[0].plot()).patches
    assert not drawn(pcd.lasso_path(X, y, n_lambdas=3).plot(n_labels=0)).texts
    trace = pcd.fit_lasso(X[:, :2], y, 100, solver=TRACED).trace
    assert not drawn(trace.plot_contour(X[:, :2], y)).lines[0].get_xydata().any()


def test_a_trace_draws_its_objective():
    trace = pcd.fit_lasso(X, y, 0.1, solver=TRACED).trace
    (line,) = drawn(trace.plot()).lines
    assert_array_equal(line.get_xydata().T, [np.arange(len(trace)) + 1, trace.objective])


def test_the_contour_picture_of_the_worked_example():
    X, y = [[1, 1], [1, 2], [1, 3]], [1, 2, 3]
    solver = pcd.CoordinateDescent(trace=True)
    fit = pcd.fit_lasso(X, y, 0, fit_intercept=False, start=(2, 3), solver=solver)
    ax = drawn(fit.trace.plot_contour(scipy.sparse.csr_array(X), y))
    steps = ax.lines[0].get_xydata()
    assert_allclose(steps[:4], [[2, 3], [-4, 3], [-4, 19 / 7], [-24 / 7, 19 / 7]])
    assert_allclose(steps[-1], fit.coef)
    assert_allclose(np.abs(ax.patches[0].get_xy()).sum(axis=1), np.abs(fit.coef).sum())


@pytest.mark.parametrize("standardize", [False, True, "sample", "unit_norm"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_contours_are_those_of_the_objective(standardize, fit_intercept):
    pair = X[:, :2] * [1, 5] + 1
    rows = draw_options(["sample_weight", "offset"], *pair.shape)
    options = {"standardize": standardize, "fit_intercept": fit_intercept, **rows}
    options["penalty_factor"] = [0.5, 2]
    fit = pcd.fit_enet(pair, y, 0.2, 0.7, solver=TRACED, start=(-1, 1), **options)
    surface = Surface(fit._record, pair, y, **rows)
    steps = fit.trace.plot_contour(pair, y, **rows).lines[0].get_xydata()
    assert_allclose(surface(steps[1:]), fit.trace.objective)
    expected = Reference(pair, y, 0.7, **options).objective(0.2, fit.coef, fit.intercept)
    assert_allclose(surface(fit.coef), expected)


def test_each_plot_draws_on_the_axes_given_and_opens_no_figure():
    path = pcd.lasso_path(X[:, :2], y, n_lambdas=3, solver=TRACED)
    trace = path[-1].trace
    plots = [path.plot, path[-1].plot, trace.plot, lambda ax: trace.plot_contour(X[:, :2], y, ax)]
    for plot, ax in zip(plots, plt.Figure().subplots(len(plots)), strict=True):
        assert plot(ax) is ax
        assert ax.has_data()
    assert not plt.get_fignums()


def test_bad_requests_name_their_cause_and_open_no_figure():
    path = pcd.lasso_path(X, y, [0], solver=TRACED)
    trace = pcd.fit_lasso(X[:, :2], y, 0.1, offset=y / 2, solver=TRACED).trace
    for cause, plot in {
        "'lambda', 'l1_norm', 'deviance'": lambda: path.plot(against="norm"),
        "every lambda is 0": path.plot,
        "the path is empty": pcd.lasso_path(X, y, [0.01], max_nonzero=1).plot,
        "n_labels must be at least 0": lambda: path[0].plot(n_labels=-1),
        "ax must be a matplotlib Axes": lambda: trace.plot("lambda"),
        "needs 2 coefficients, but the fit has 12": lambda: path[0].trace.plot_contour(X, y),
        "pass the same offset=": lambda: trace.plot_contour(X[:, :2], y),
        "X has 5 rows, but the fit had 40": lambda: trace.plot_contour(X[:5, :2], y[:5]),
        "y must be the 40 finite values": lambda: trace.plot_contour(X[:, :2], y * np.nan),
    }.items():
        with pytest.raises((TypeError, ValueError), match=cause):
            plot()
    assert not plt.get_fignums()


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize(
    ("family", "metric"),
    [
        ("binomial", "auc"),
        ("poisson", "deviance"),
        ("multinomial", "error"),
        ("cox", "concordance"),
    ],
)
def test_cross_validation_is_drawn_for_each_family(family, metric):
    cv = pcd.cv_path(*family_problem(family), family=family, metric=metric, cv=3, n_lambdas=6)
    ax = drawn(cv.plot())
    assert_array_equal(ax.containers[0][0].get_xydata().T, [cv.lambdas, cv.mean])
    assert ax.get_ylabel() == f"held-out {metric}"
    assert all(count == cv.path.at(lam).n_nonzero for lam, count in counts_on_top(ax).items())


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize("target", ["control", "x$^{$"])
def test_every_plot_names_the_target_class(target):
    X, y = family_problem("binomial")
    cv = pcd.cv_path(X, np.array(["case", target])[y], family="binomial", cv=3, n_lambdas=6)
    assert repr(target) in drawn(cv.best.plot()).get_xlabel()
    assert repr(target) in drawn(cv.path.plot()).get_ylabel()
    assert repr(target) in drawn(cv.plot()).get_legend().get_title().get_text()


def test_features_are_ranked_and_drawn_by_standardised_effect():
    scaled = X * np.r_[1000, 1, 0.001, np.ones(9)]  # the strongest now has the least coefficient
    path = pcd.lasso_path(scaled, y, n_lambdas=10, standardize=True)
    effects = path.coef * scaled.std(axis=0)
    for standardize, values in ((True, effects), (False, path.coef)):
        ax = drawn(path[-1].plot(n_labels=2, standardize=standardize))
        assert texts(ax.get_yticklabels()) == ["x0", "x1"]
        assert_allclose([bar.get_width() for bar in ax.patches], values[-1, :2])
        assert ax.get_xlabel() == "standardised " * standardize + "coefficient"
        ax = drawn(path.plot(n_labels=1, standardize=standardize))
        assert texts(ax.texts) == ["x0"]
        assert_allclose(ax.lines[0].get_ydata(), values[:, 0])


def test_a_version_1_file_is_drawn_in_its_own_units_and_says_so():
    path = pcd.load(VERSION_1 / "cv_path.npz").path
    assert drawn(path.plot()).get_ylabel() == "coefficient, not standardised"
    ax = drawn(path[-1].plot())
    assert ax.get_xlabel() == "coefficient, not standardised"
    widths = [bar.get_width() for bar in ax.patches]
    assert widths == sorted(path.coef[-1, path[-1].support], key=abs, reverse=True)


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(8, 4.8), (4, 3)])
def test_no_legend_covers_data(layout, size):
    def axes():
        return plt.subplots(figsize=size, layout=layout)[1]

    for metric in ("auc", "deviance"):
        cv = pcd.cv_path(X, y > 1, None, 0.5, family="binomial", metric=metric, cv=3, n_lambdas=9)
        ax = drawn(cv.plot(axes()))
        highest = ax.transData.transform((1, (cv.mean + cv.se).max()))[1]
        marks = [line.get_window_extent().y1 for line in ax.lines[-2:]]
        assert max(highest, *marks) < ax.get_legend().get_window_extent().y0

    fit = pcd.fit_lasso(*family_problem("multinomial"), 0.01, family="multinomial")
    ax = drawn(fit.plot(axes()))
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)

    trace = pcd.fit_lasso(X[:, :2], y, 0.1, solver=TRACED, penalty_factor=[1, 0]).trace
    ax = drawn(trace.plot_contour(X[:, :2], y, axes()))
    box = ax.get_legend().get_window_extent().frozen()
    ax.get_legend().remove()
    pixels = np.asarray(drawn(ax).figure.canvas.buffer_rgba())[::-1]
    left, right = int(ax.bbox.x0) + 3, int(ax.bbox.x1) - 3  # within the frame
    assert (pixels[int(box.y0) : int(box.y1), left:right] == 255).all()
