"""Other packages' names for options and choices are answered with the likely meaning."""

import pcd
import pytest
from support import regression

X, y = regression()


def refusal(function, *arguments, **options):
    with pytest.raises((TypeError, ValueError)) as caught:
        function(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("meant", "names"),
    {
        "cv": ["nfolds", "n_folds", "foldid", "n_splits"],
        "metric": ["type.measure", "type_measure", "scoring"],
        "lambdas": ["lambda", "lambda_", "lam", "Cs"],
        "n_lambdas": ["nlambda", "n_alphas"],
        "lambda_min_ratio": ["lambda.min.ratio", "eps"],
        "sample_weight": ["weights", "sample_weights"],
        "penalty_factor": ["penalty.factor", "exclude"],
        "fit_intercept": ["intercept"],
        "standardize": ["normalize", "standardise"],
        "bounds": ["lower.limits", "positive"],
        "tol": ["thresh"],
        "max_iter": ["maxit", "maxiter"],
        "max_nonzero": ["dfmax"],
        "n_threads": ["n_jobs"],
        "seed": ["random_state"],
        "family": ["datafit", "loss"],
        "l1_ratio": ["L1_wt"],
    }.items(),
)
def test_an_options_likely_meaning_comes_before_the_list(meant, names):
    for name in names:
        text = refusal(pcd.cv_path, X, y, **{name: 1})
        assert text.startswith(f"{name!r} is not an option here. Did you mean {meant!r}? ")


def test_the_meaning_depends_on_the_function():
    assert "Did you mean 'lam'? The options" in refusal(pcd.fit_lasso, X, y, lambdas=0.1)
    assert "'cv'? It applies only to cv_path" in refusal(pcd.lasso_path, X, y, nfolds=5)
    assert "'n_lambdas'? It applies only to lasso_path" in refusal(pcd.fit_enet, X, y, nlambda=5)
    assert "1 / (n lam)" in refusal(pcd.fit_lasso, X, y, C=1)
    assert "bounds=(0, None)" in refusal(pcd.fit_lasso, X, y, 0.1, positive=True)


class Logistic:
    """As skglm's datafits and statsmodels' families are passed."""


@pytest.mark.parametrize(
    ("option", "meant", "values"),
    [
        ("family", "binomial", ["logistic", "logit", "Binomial", "binomal", Logistic()]),
        ("family", "gaussian", ["normal", "linear", "Quadratic"]),
        ("family", "multinomial", ["softmax"]),
        ("family", "cox", ["coxph", "survival"]),
        ("metric", "error", ["class", "accuracy"]),
        ("metric", "concordance", ["C", "c-index"]),
        ("metric", "auc", ["roc_auc", "AUC"]),
        ("metric", "mse", ["neg_mean_squared_error"]),
        ("metric", "deviance", ["neg_log_loss"]),
        ("ties", "breslow", ["Breslow"]),
    ],
)
def test_a_choices_likely_meaning_comes_first(option, meant, values):
    for value in values:
        text = refusal(pcd.cv_path, X, y, **{option: value})
        assert text.startswith(f"Did you mean {meant!r}? {option} must be one of")


def test_the_kinds_of_prediction_have_other_names_too():
    assert refusal(pcd.fit_lasso(X, y, 0.1).predict, X, "lp").startswith("Did you mean 'link'?")


@pytest.mark.parametrize(
    "options",
    [{"family": "gamma"}, {"family": "negative_binomial"}, {"metric": "f1"}, {"colour": 1}],
)
def test_nothing_is_suggested_for_what_has_no_counterpart(options):
    assert "Did you mean" not in refusal(pcd.cv_path, X, y, **options)
