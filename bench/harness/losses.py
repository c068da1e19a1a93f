"""Each family's loss, by which the harness judges every solver alike.

A predictor has a row for each observation and a column for each class; there is one class unless
the family is multinomial. Classes are coded 0, 1, ..., and a Cox y is time, then event.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, xlogy

from bench.harness.problems import Floats, Matrix


@dataclass(frozen=True)
class Objective:
    family: str
    X: Matrix
    y: Floats
    scales: Floats  # the penalty applies to `scales * coef`
    l1_ratio: float

    def at(self, lambdas: Floats, coef: Floats | sparse.spmatrix, intercept: Floats) -> Floats:
        """`coef` has a row for each lambda, which runs class by class."""
        coef = sparse.csr_matrix(coef).reshape(-1, self.X.shape[1]).tocsr()
        used = np.unique(coef.indices)
        B = coef[:, used].toarray()
        predictors = B @ self.X[:, used].T + np.reshape(intercept, (-1, 1))
        predictors = predictors.reshape(len(lambdas), -1, len(self.y))
        loss = [mean_loss(self.family, self.y, predictor.T) for predictor in predictors]
        B = (B * self.scales[used]).reshape(len(lambdas), -1)
        ratio = self.l1_ratio
        penalty = ratio * np.abs(B).sum(axis=1) + (1 - ratio) / 2 * (B * B).sum(axis=1)
        return loss + lambdas * penalty


def mean_loss(family: str, y: Floats, predictor: Floats) -> float:
    """Half the mean deviance."""
    eta = predictor[:, 0]
    if family == "gaussian":
        losses = (y - eta) ** 2 / 2
    elif family == "binomial":
        losses = np.logaddexp(0, (1 - 2 * y) * eta)
    elif family == "poisson":
        losses = xlogy(y, y) - y * (eta + 1) + np.exp(eta)
    elif family == "multinomial":
        losses = logsumexp(predictor, axis=1) - predictor[np.arange(len(y)), y.astype(int)]
    else:
        times, deaths = _deaths(y)
        order = np.argsort(y[:, 0])
        log_risk = np.logaddexp.accumulate(eta[order][::-1])[::-1]
        log_risk = log_risk[np.searchsorted(y[order, 0], times)]
        return float(deaths @ (log_risk - np.log(deaths)) - y[:, 1] @ eta) / len(y)
    return float(losses.mean())


def null_residuals(family: str, y: Floats) -> Floats:
    """Minus the derivatives of the summed loss at the best constant predictor."""
    if family == "cox":
        times, deaths = _deaths(y)
        at_risk = len(y) - np.searchsorted(np.sort(y[:, 0]), times)
        hazard = np.append(0, np.cumsum(deaths / at_risk))
        return (y[:, 1] - hazard[np.searchsorted(times, y[:, 0], side="right")])[:, None]
    columns = one_hot(y) if family == "multinomial" else y[:, None]
    return columns - columns.mean(axis=0)


def one_hot(y: Floats) -> Floats:
    return (y[:, None] == np.unique(y)).astype(float)


def _deaths(y: Floats) -> tuple[Floats, Floats]:
    """The distinct times of events, and the number at each. Ties are Breslow's."""
    return np.unique(y[y[:, 1] == 1, 0], return_counts=True)
