"""The other families' objectives restated in NumPy, sharing no code with pcd.

A loss maps the linear predictor to half the weighted total deviance, and its gradient.
"""

import numpy as np
import scipy.optimize
from reference import Reference
from scipy.special import expit, log_softmax, logsumexp, xlogy


def binomial(y, weight):
    sign = np.where(y == np.unique(y)[1], 1.0, -1.0)
    return lambda eta: (weight @ np.logaddexp(0, -sign * eta), -weight * sign * expit(-sign * eta))


def poisson(y, weight):
    def loss(eta):
        mean = np.exp(eta)
        return weight @ (xlogy(y, y) - y * eta + mean - y), weight * (mean - y)

    return loss


def multinomial(y, weight):
    chosen = y[:, None] == np.unique(y)

    def loss(eta):
        logs = log_softmax(eta, axis=1)
        return -weight @ logs[chosen], weight[:, None] * (np.exp(logs) - chosen)

    return loss


def cox(y, weight, ties="efron", strata=None):
    """By the definition: a row of `at_risk` for each event, with each subject's weight in it."""
    time, died = y[:, 0], y[:, 1] == 1
    events = np.flatnonzero(died)
    peers = True if strata is None else strata[events, None] == strata
    tied = peers & died & (time == time[events, None])
    count, total = tied.sum(axis=1), tied @ weight
    rank = (tied & (np.arange(len(y)) < events[:, None])).sum(axis=1)
    gone = rank / count * (ties == "efron")  # the share of the tied who have left
    at_risk = weight * ((peers & (time >= time[events, None])) - gone[:, None] * tied)
    saturated = np.log((1 - gone) * total)

    def loss(eta):
        if np.ptp(eta) < 100:  # one shift serves every risk set, which is much quicker
            risk = np.exp(eta - eta.max())
            sums = np.log(at_risk @ risk) + eta.max()
            expected = risk * (total / count / (at_risk @ risk) @ at_risk)
        else:
            logs = eta + np.log(at_risk, out=np.full(at_risk.shape, -np.inf), where=at_risk > 0)
            sums = logsumexp(logs, axis=1)
            expected = total / count @ np.exp(logs - sums[:, None])
        value = total / count @ (sums - saturated) - weight[died] @ eta[died]
        return value, expected - weight * died

    return loss


LOSSES = {"binomial": binomial, "poisson": poisson, "multinomial": multinomial, "cox": cox}


class FamilyReference:
    """One problem, with pcd's options."""

    def __init__(self, X, y, l1_ratio=1.0, *, family, offset=None, **options):
        own = {name: options.pop(name) for name in ("ties", "strata") if name in options}
        # The penalty and the bounds are those of the Gaussian family.
        self.columns = Reference(X, np.zeros(X.shape[0]), l1_ratio, **options)
        self.X, self.l1_ratio = self.columns.X, l1_ratio
        self.has_intercept = self.columns.fit_intercept and family != "cox"
        kept = np.asarray(options.get("sample_weight", np.ones(X.shape[0]))) > 0
        self.offset = 0 if offset is None else np.asarray(offset)[kept]
        if "strata" in own:
            own["strata"] = np.asarray(own["strata"])[kept]
        self._loss = LOSSES[family](np.asarray(y)[kept], self.columns.weight, **own)

    def loss(self, coef, intercept):
        """The mean loss, and its gradients in the coefficients and in the intercept."""
        value, slope = self._loss(self.X @ coef.T + intercept + self.offset)
        return value, (self.X.T @ slope).T, slope.sum(axis=0)

    def _penalties(self, lam):
        strength = lam * self.columns.factor * self.columns.scale
        return self.l1_ratio * strength, (1 - self.l1_ratio) * strength * self.columns.scale

    def objective(self, lam, coef, intercept):
        l1, l2 = self._penalties(lam)
        return self.loss(coef, intercept)[0] + np.sum(l1 * np.abs(coef) + l2 * coef**2 / 2)

    def violation(self, lam, coef, intercept):
        """The steepest slope at which one coefficient or intercept can lower the objective."""
        l1, l2 = self._penalties(lam)
        _, slope, intercept_slope = self.loss(coef, intercept)
        slope = slope + l2 * coef
        up = np.where(coef < self.columns.upper, -slope - np.where(coef < 0, -l1, l1), 0)
        down = np.where(coef > self.columns.lower, slope - np.where(coef > 0, -l1, l1), 0)
        return max(0, up.max(), down.max(), self.has_intercept * np.abs(intercept_slope).max())

    def least_objective(self, lam, coef, intercept, *, hold_coef=False):
        """The least that L-BFGS finds from here, with each coefficient as two parts >= 0."""
        l1, l2 = self._penalties(lam)
        split = 2 * coef.size

        def evaluate(point):
            plus, minus = point[:split].reshape(2, *coef.shape)
            b, b0 = plus - minus, point[split:].reshape(np.shape(intercept))
            value, slope, intercept_slope = self.loss(b, b0)
            slope = slope + l2 * b
            value += np.sum(l1 * (plus + minus) + l2 * b**2 / 2)
            return value, np.append([l1 + slope, l1 - slope], intercept_slope)

        reach = [self.columns.upper, -self.columns.lower]
        reach = [np.broadcast_to(0 if hold_coef else side, coef.shape) for side in reach]
        free = np.full(np.size(intercept), np.inf if self.has_intercept else 0)
        bounds = scipy.optimize.Bounds(np.append(np.zeros(split), -free), np.append(reach, free))
        start = np.append([np.maximum(coef, 0), np.maximum(-coef, 0)], intercept)
        settings = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 30}
        if not bounds.ub.any():
            return evaluate(start)[0]
        best = scipy.optimize.minimize(
            evaluate, start, jac=True, method="L-BFGS-B", bounds=bounds, options=settings
        )
        # Along a huge constant column, L-BFGS finds only the rounding errors of the predictor.
        moved = np.abs(best.x - start)[:split].reshape(2, *coef.shape).sum(axis=0)
        return best.fun + 1e-15 * (np.abs(self.X) @ moved.T).max()

    def dual_objective(self, lam, coef, intercept):
        """At most the optimum, by weak duality, and close to it if this point is. No bounds.

        The dual point is s times the loss's gradient at a point where the unpenalised gradients
        vanish. The loss's conjugate is known at s = 1, and it is convex and at most 0 at s = 0.
        """
        coef, intercept = self._polished(lam, coef, intercept)
        value, slope, intercept_slope = self.loss(coef, intercept)
        l1, l2 = (np.broadcast_to(each, coef.shape) for each in self._penalties(lam))
        free = (l1 == 0) & (l2 == 0)
        leftover = np.append((slope / self.columns.length)[free], intercept_slope)
        assert np.abs(leftover[: None if self.has_intercept else free.sum()]).max() < 1e-11
        pull = np.where(free, 0, np.abs(slope))
        s = (l1 / np.maximum(pull, 1e-300))[~free & (l2 == 0)].min(initial=1)
        conjugate = (np.maximum(s * pull - l1, 0)[l2 > 0] ** 2 / (2 * l2[l2 > 0])).sum()
        return s * (value - (slope * coef)[~free].sum()) - conjugate

    def _polished(self, lam, coef, intercept):
        """Newton's method on the nonzero coefficients, with a Hessian from differences."""
        l1, l2 = self._penalties(lam)
        moving = np.append((coef != 0) | (l1 == 0), np.full(np.size(intercept), self.has_intercept))
        units = np.append(np.ones(coef.shape) / self.columns.length, np.ones(np.size(intercept)))

        def unpack(point):
            b, b0 = np.split(point, [coef.size])
            return b.reshape(coef.shape), b0.reshape(np.shape(intercept))

        def gradient(point):
            b, b0 = unpack(point)
            _, slope, intercept_slope = self.loss(b, b0)
            return (units * np.append(slope + l1 * np.sign(coef) + l2 * b, intercept_slope))[moving]

        point = np.append(coef, intercept)
        nudges = (1e-6 * units * (np.arange(len(point)) == j) for j in np.flatnonzero(moving))
        hessian = np.array([gradient(point + h) - gradient(point - h) for h in nudges]) / 2e-6
        for _ in range(12):
            point[moving] -= units[moving] * np.linalg.lstsq(hessian, gradient(point), 1e-8)[0]
        return unpack(point)

    def check(self, fit, slope=1e-4):
        """Assert that `fit` is feasible, has no way down steeper than `slope`, and is honest."""
        point = fit.lam, fit.coef, fit.intercept
        assert fit.converged
        assert ((self.columns.lower <= fit.coef) & (fit.coef <= self.columns.upper)).all()
        assert self.has_intercept or not np.any(fit.intercept)
        assert self.violation(*point) <= slope, fit
        null = self.least_objective(0, 0 * fit.coef, 0 * fit.intercept, hold_coef=True)
        objective = self.objective(*point)
        excess = objective - self.least_objective(*point)
        assert excess <= fit.gap * max(objective, 1e-6 * null) + 1e-12 * null, (fit, excess)
        explained = 1 - self.loss(*point[1:])[0] / null
        assert abs(fit.deviance_ratio - explained) <= 1e-7, (fit, explained)
