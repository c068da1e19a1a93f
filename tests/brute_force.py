"""Small problems of each family, and the definitions that model selection is checked against."""

import numpy as np
from scipy.special import softmax
from sklearn import metrics

METRICS = {
    "gaussian": ("deviance", "mse", "mae"),
    "binomial": ("deviance", "mse", "mae", "auc", "error"),
    "poisson": ("deviance", "mse", "mae"),
    "multinomial": ("deviance", "mse", "mae", "error"),
    "cox": ("deviance", "concordance"),
}


def problem(family, n=80, p=6, *, seed=0, signal=1.0):
    """X, y and the family's row options. Times tie, and X has zeros."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) * (rng.random((n, p)) < 0.8)
    link = signal * (X[:, 0] - X[:, 1] / 2)
    rows = {"sample_weight": rng.uniform(0.5, 2, n), "offset": rng.normal(size=n) / 4}
    if family == "gaussian":
        y = link + rng.normal(size=n)
    elif family == "binomial":
        y = np.where(link + rng.logistic(size=n) > 0, "yes", "no")
    elif family == "poisson":
        y = rng.poisson(np.exp(link / 2)).astype(float)
    elif family == "multinomial":
        y = np.array(["a", "b", "c"])[np.digitize(link + rng.logistic(size=n), [-0.7, 0.7])]
        rows["offset"] = rng.normal(size=(n, 3)) / 4
    else:
        y = np.column_stack([np.ceil(5 * rng.exponential(np.exp(-link))), rng.random(n) < 0.7])
        rows["strata"] = rng.choice(["east", "west"], n)
    return X, y, rows


def take(rows, index):
    return {name: values[index] for name, values in rows.items()}


def pairs_of(labels):
    return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in np.unique(labels)]


def risk_sets(y, link, sample_weight, strata, ties):
    """For each event: its row, its weight in the likelihood, and the weights of those at risk."""
    for i in np.flatnonzero(y[:, 1]):
        tied = (strata == strata[i]) & (y[:, 0] == y[i, 0]) & (y[:, 1] == 1)
        risk = sample_weight * np.exp(link) * ((strata == strata[i]) & (y[:, 0] >= y[i, 0]))
        if ties == "efron":
            risk[tied] *= 1 - tied[:i].sum() / tied.sum()
        yield i, sample_weight[tied].mean(), risk


def log_partial_likelihood(y, link, sample_weight, strata, ties="efron"):
    terms = risk_sets(y, link, sample_weight, strata, ties)
    return sum(sample_weight[i] * link[i] - share * np.log(risk.sum()) for i, share, risk in terms)


def concordance(y, link, sample_weight, strata):
    time, event = y[:, :1], y[:, 1:] == 1
    outlived = (time < time.T) | ((time == time.T) & ~event.T)
    pairs = np.outer(sample_weight, sample_weight) * (
        event & outlived & (strata[:, None] == strata)
    )
    return np.average((1 + np.sign(link[:, None] - link)) / 2, weights=pairs)


def score(metric, fit, X, y, sample_weight=None, offset=None, strata=None):
    """By scikit-learn, where it has the metric. This leaves out the Cox deviance."""
    link, mean = fit.predict(X, "link", offset), fit.predict(X, offset=offset)
    weighted = {"sample_weight": sample_weight}
    if metric == "concordance":
        return concordance(y, link, sample_weight, strata)
    if metric == "auc":
        return metrics.roc_auc_score(y, link, **weighted)
    if metric == "error":
        return metrics.zero_one_loss(y, fit.predict(X, "class", offset), **weighted)
    if metric == "deviance" and fit.family == "poisson":
        return metrics.mean_poisson_deviance(y, mean, **weighted)
    if metric == "deviance" and fit.classes is not None:
        return 2 * metrics.log_loss(y, mean, labels=fit.classes, **weighted)
    if fit.classes is not None:
        y = y == fit.classes[1] if fit.family == "binomial" else y[:, None] == fit.classes
    error = metrics.mean_absolute_error if metric == "mae" else metrics.mean_squared_error
    return error(y * 1.0, mean, multioutput="raw_values", **weighted).sum()


def hessian(fit, X, y, sample_weight, offset, strata=None):
    """Of the mean loss, in the intercepts and then the coefficients, class by class."""
    link, mean = fit.predict(X, "link", offset), fit.predict(X, offset=offset)
    Z = np.column_stack([np.ones(len(X)), X])
    if fit.family == "cox":
        terms = risk_sets(y, link, sample_weight, strata, "efron")
        total = sum(share * np.cov(Z.T, aweights=risk, bias=True) for _, share, risk in terms)
    elif fit.family == "multinomial":
        rows = zip(sample_weight, softmax(link, axis=1), Z, strict=True)
        total = sum(w * np.kron(np.diag(q) - np.outer(q, q), np.outer(z, z)) for w, q, z in rows)
    else:
        variance = {"gaussian": 1, "binomial": mean * (1 - mean), "poisson": mean}[fit.family]
        total = Z.T * (sample_weight * variance) @ Z
    return total / sample_weight.sum()
