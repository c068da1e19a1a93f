"""What a user probably meant by a word from glmnet, R, scikit-learn, skglm or the like."""

import re
from collections.abc import Collection
from difflib import get_close_matches

# For each of our options and choices, what others call it. Case and punctuation do not count.
_SYNONYMS = {
    # Arguments
    "X": "data",
    "y": "target response endog",
    "lam": "lambda lambdas lmbda lambd s penalty penalizer reg_lambda",
    "lambdas": "lambda lam lmbda lambd lmda_path lambda_path reg_lambda Cs",
    "l1_ratio": "l1_ratios l1_wt mixture elastic_net_param",
    "family": "loss datafit distribution distr dist objective",
    "fit_intercept": "intercept",
    "ties": "tie_method cox_ties use_efron",
    "strata": "stratum",
    "standardize": "normalize normalise scale scaled scale_predictors",
    "sample_weight": "weights weight w case_weights freq_weights class_weight",
    "offset": "offsets exposure base_margin",
    "penalty_factor": "penalty_weights feature_weights pf exclude",
    "bounds": "lower_limits upper_limits lower upper lower_bounds upper_bounds limits positive",
    "tol": "thresh threshold tolerance",
    "max_iter": "maxit n_iter max_epochs",
    "start": "warm_start coef_init w_init init start_params",
    "solver": "selection",
    "n_threads": "n_jobs parallel nthread num_threads n_cores",
    "progress": "verbose trace_it progress_bar",
    "n_lambdas": "nlambda n_alphas num_lambdas",
    "lambda_min_ratio": "eps alpha_min_ratio min_lambda_ratio min_ratio",
    "max_nonzero": "dfmax pmax max_features n_nonzero_coefs",
    "cv": "nfolds nfold folds foldid fold n_splits k kfold",
    "seed": "random_state random_seed rng",
    "metric": "type_measure scoring measure score scorer eval_metric",
    "relax": "gamma relaxed",
    # Families
    "gaussian": "normal linear quadratic least_squares squared_error ols regression",
    "binomial": "logistic logit binary bernoulli log_loss logistic_regression classification",
    "multinomial": "softmax multiclass categorical multinomial_logistic",
    "poisson": "count counts quasipoisson",
    "cox": "coxph coxnet survival surv proportional_hazards",
    # Metrics
    "deviance": (
        "default dev log_loss neg_log_loss cross_entropy nll log_likelihood "
        "mean_poisson_deviance neg_mean_poisson_deviance partial_likelihood"
    ),
    "mse": (
        "rmse r2 squared_error mean_squared_error neg_mean_squared_error "
        "root_mean_squared_error neg_root_mean_squared_error brier brier_score neg_brier_score"
    ),
    "mae": "absolute_error mean_absolute_error neg_mean_absolute_error",
    "error": "class accuracy misclassification error_rate zero_one_loss",
    "auc": "roc_auc roc auroc roc_auc_score",
    "concordance": "C c_index concordance_index concordance_index_censored harrell",
    # Predictions
    "link": "lp linear linear_predictor eta decision_function log_odds log_risk",
    "response": "prob proba probability mean risk",
    "class": "label",
}

# Where the name is not all that differs.
_CAVEATS = {
    "positive": "Pass bounds=(0, None).",
    "exclude": "A factor of inf excludes a column.",
    "exposure": "Pass the logarithm of the exposure.",
    "classweight": "Give each row the weight of its class.",
    "cs": "Each lambda is 1 / (C n).",
    "warmstart": "Pass the earlier Fit or Path.",
}

# Looser than this, "negative_binomial" would pass for a misspelling of "binomial".
_LEAST_LIKENESS = 0.75


def guess(word: str, known: Collection[str]) -> str | None:
    """The one of the `known` words that `word` is another name for, or else a misspelling of."""
    plain, spellings = _plain(word), {_plain(each): each for each in known}
    if plain in spellings:
        return spellings[plain]
    for each in known:
        if plain in map(_plain, _SYNONYMS.get(each, "").split()):
            return each
    close = get_close_matches(plain, spellings, 1, _LEAST_LIKENESS)
    return spellings[close[0]] if close else None


def suggest(word: str, known: Collection[str]) -> str:
    """A question to put ahead of a list of the `known` words; empty if none is likely."""
    if (meant := guess(word, known)) is None:
        return ""
    caveat = _CAVEATS.get(_plain(word))
    return f"Did you mean {meant!r}? " + (f"{caveat} " if caveat else "")


def _plain(word: str) -> str:
    return re.sub(r"[\W_]", "", word).lower()
