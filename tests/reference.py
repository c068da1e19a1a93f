"""The objective restated in NumPy, sharing no code with pcd, and three ways to judge a solution:

- `violation`: the optimality conditions;
- `lower_bound`: weak duality, which proves a solution good;
- `solve`: an active-set method on the SVD, which proves one bad by finding a better one.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

# Columns of unit length that are dependent to within this count as dependent. It is well above
# what rounding leaves of an exact dependence, and well below any collinearity in the tests.
RANK_TOLERANCE = 1e-10

# A step of `solve` costs an overhead and the cube of the support's size. After about a second of
# them it returns the best point so far, which is still a witness against any worse one.
MOST_WORK = 10**9


class Reference:
    """One problem, with pcd's options.

    Inside, the loss is `|t - A u|^2 / 2`: rows are weighted, the intercept is projected out, and
    `u = length * coef` makes every column a unit vector. Sparse X supports only `objective` and
    `lower_bound`, with every column penalised.
    """

    def __init__(
        self,
        X,
        y,
        l1_ratio=1.0,
        *,
        fit_intercept=True,
        standardize=False,
        sample_weight=None,
        offset=None,
        penalty_factor=None,
        bounds=None,
    ):
        n, p = X.shape
        weight = np.ones(n) if sample_weight is None else np.asarray(sample_weight, float)
        kept, total = weight > 0, weight.sum()
        self.l1_ratio, self.fit_intercept = l1_ratio, fit_intercept
        self.weight = weight[kept] / total
        self.y = (np.asarray(y, np.longdouble) - (0 if offset is None else offset))[kept]
        self.t = np.sqrt(self.weight) * self._without_intercept(self.y).astype(float)
        self.null_objective = self.t @ self.t / 2

        variance = self._read_sparse(X[kept]) if scipy.sparse.issparse(X) else self._read(X[kept])
        divisor = {"sample": total - 1, "unit_norm": 1}.get(standardize, total)
        self.scale = np.ones(p)
        if standardize:
            self.scale = np.where(variance > 0, np.sqrt(variance * total / divisor), 1)

        factor = np.ones(p) if penalty_factor is None else np.asarray(penalty_factor, float)
        excluded = np.isinf(factor)
        lower, upper = bounds or (None, None)
        self.factor = np.where(excluded, 0, factor)
        self.lower = np.where(excluded, 0, -np.inf if lower is None else lower)
        self.upper = np.where(excluded, 0, np.inf if upper is None else upper)
        self._low, self._high = self.lower * self.length, self.upper * self.length

    def _centred(self, values):
        values = values - values[0]  # exact for a constant, and for large means
        return values - self.weight @ values

    def _without_intercept(self, values):
        return self._centred(values) if self.fit_intercept else values

    def _read(self, X):
        self.X = np.asarray(X, float)
        A = np.sqrt(self.weight)[:, None] * self._without_intercept(self.X)
        length = np.linalg.norm(A, axis=0)
        self.length = np.where(length > 0, length, 1)
        self.A = A / self.length
        return self.weight @ self._centred(self.X) ** 2

    def _read_sparse(self, X):
        self.X = X = scipy.sparse.csc_array(X, dtype=float)
        mean, root = self.weight @ X, np.sqrt(self.weight)[:, None]
        means = aslinearoperator(root) @ aslinearoperator(self.fit_intercept * mean[None])
        self.A = aslinearoperator(X.multiply(root).tocsc()) - means
        self.length = np.ones(X.shape[1])
        return self.weight @ X.power(2) - mean**2

    def _penalties(self, lam):
        """The L1 and L2 strengths on u."""
        unit = self.scale / self.length
        strength = lam * self.factor * unit
        return self.l1_ratio * strength, (1 - self.l1_ratio) * strength * unit

    def loss(self, coef, intercept=None):
        """From the user's own numbers in extended precision; by default with the best intercept."""
        support = np.flatnonzero(coef)
        residual = self.y - self.X[:, support] @ coef[support].astype(np.longdouble)
        residual = self._without_intercept(residual) if intercept is None else residual - intercept
        return float(self.weight @ residual**2 / 2)

    def norm(self, coef):
        """What a budget limits."""
        return self.factor @ np.abs(self.scale * coef)

    def objective(self, lam, coef, intercept=None):
        squares = self.factor @ (self.scale * coef) ** 2 / 2
        penalty = self.l1_ratio * self.norm(coef) + (1 - self.l1_ratio) * squares
        return self.loss(coef, intercept) + float(lam * penalty)

    def violation(self, lam, coef):
        """The longest step that one coordinate's exact update takes, relative to |t|."""
        u = coef * self.length
        longest = np.abs(self._updates(u, *self._penalties(lam)) - u).max()
        return longest / (np.linalg.norm(self.t) or 1)

    def _updates(self, u, l1, l2):
        z = u + self.A.T @ (self.t - self.A @ u)
        return np.clip(np.sign(z) * np.maximum(np.abs(z) - l1, 0) / (1 + l2), self._low, self._high)

    def lower_bound(self, lam, coef):
        """The dual objective at the residual of `coef`, made feasible: at most the optimum."""
        l1, l2 = self._penalties(lam)
        theta = self.t - self.A @ (coef * self.length)
        loose = (l1 == 0) & (l2 == 0) & (self.lower < coef) & (coef < self.upper)
        if loose.any():
            basis, singular, _ = np.linalg.svd(self.A[:, loose], full_matrices=False)
            basis = basis[:, singular > RANK_TOLERANCE]
            theta = theta - basis @ (basis.T @ theta)
        slope = np.where(loose, 0, self.A.T @ theta)
        room, slope = np.where(slope > 0, self._high, -self._low), np.abs(slope)

        # The penalty's conjugate is infinite beyond l1 where nothing else stops a coefficient.
        runaway = (l2 == 0) & np.isinf(room)
        beyond = runaway & (slope > l1)
        shrink = (l1[beyond] / slope[beyond]).min(initial=1)
        theta, excess = shrink * theta, np.where(runaway, 0, np.maximum(shrink * slope - l1, 0))
        best = np.divide(excess, l2, out=np.where(excess > 0, np.inf, 0), where=l2 > 0)
        best = np.minimum(best, room)
        return max(0, theta @ (self.t - theta / 2) - best @ (excess - l2 * best / 2))

    def solve(self, lam, start=None):
        """A minimiser: alternately solve on the current face, and free the worst coordinate."""
        l1, l2 = self._penalties(lam)
        u = np.zeros(len(l1)) if start is None else start * self.length
        work = 0
        while work < MOST_WORK:
            work += 100**3 + np.count_nonzero(u) ** 3
            if not self._descend_on_face(u, l1, l2):
                continue
            updates = self._updates(u, l1, l2)
            steps = np.where(self._free(u), 0, np.abs(updates - u) * np.sqrt(1 + l2))
            j = steps.argmax()
            if steps[j] <= 1e-14 * (np.linalg.norm(self.t) + np.abs(u).sum()):
                break
            u[j] = updates[j]
        inside = np.clip(u / self.length, self.lower, self.upper)
        return np.where(u == self._low, self.lower, np.where(u == self._high, self.upper, inside))

    def _free(self, u):
        return (u != 0) & (self._low < u) & (u < self._high)

    def _descend_on_face(self, u, l1, l2):
        """Move u towards its face's minimiser. False if a coordinate met 0 or a bound first."""
        free = np.flatnonzero(self._free(u))
        if not len(free):
            return True
        now, ridge = u[free], np.sqrt(l2[free])
        unit = np.hypot(1, ridge)
        stacked = np.vstack([self.A[:, free], np.diag(ridge)[ridge > 0]]) / unit
        residual = np.concatenate([self.t - self.A @ u, -(ridge * now)[ridge > 0]])
        left, singular, right = np.linalg.svd(stacked, full_matrices=False)
        kept = singular > RANK_TOLERANCE
        left, singular, right = left[:, kept], singular[kept], right[kept]

        pull = l1[free] * np.sign(now) / unit
        flat = right.T @ (right @ pull) - pull  # lowers the penalty and leaves the loss alone
        if np.linalg.norm(flat) > 1e-6 * np.linalg.norm(pull):
            step, reach = flat / unit, np.inf
        else:
            step = right.T @ ((left.T @ residual - right @ pull / singular) / singular) / unit
            reach = 1

        wall = np.where(now * step < 0, 0, np.where(step > 0, self._high[free], self._low[free]))
        distance = np.divide(wall - now, step, out=np.full(len(free), np.inf), where=step != 0)
        k = distance.argmin()
        u[free] = np.clip(now + min(distance[k], reach) * step, self._low[free], self._high[free])
        if distance[k] < reach:
            u[free[k]] = wall[k]
        return distance[k] >= reach

    def solve_budget(self, budget):
        """A minimiser of the loss within the budget, by bisection on the multiplier."""
        over = self.solve(0)
        if self.norm(over) <= budget:
            return over
        l1, _ = self._penalties(1)
        high = 2 * np.linalg.norm(self.t) / l1[l1 > 0].min()  # no slope exceeds |t|
        low, under = 1e-40 * high, self.solve(high)
        for _ in range(50):
            middle = np.sqrt(low * high)
            coef = self.solve(middle, under)
            if self.norm(coef) > budget:
                low, over = middle, coef
            else:
                high, under = middle, coef
        share = (budget - self.norm(under)) / (self.norm(over) - self.norm(under))
        return under + share * (over - under)

    def _allowance(self, objective, gap, coef):
        """How far `gap` lets an objective be above the optimum, with room for rounding."""
        magnitude = np.abs(self.y).max() + (abs(self.X[:, coef != 0]) @ abs(coef[coef != 0])).max()
        rounding = 1e-11 * objective + 1e-13 * self.null_objective + (1e-14 * magnitude) ** 2
        return float(gap * max(objective, 1e-6 * self.null_objective) + rounding)

    def _check_feasible(self, fit):
        assert np.isfinite([*fit.coef[fit.support], fit.intercept, fit.lam]).all()
        assert fit.gap >= 0
        assert (self.lower <= fit.coef).all()
        assert (fit.coef <= self.upper).all()
        assert self.fit_intercept or fit.intercept == 0

    def check_gap(self, fit, gap=None, hint=None):
        """Assert that `fit` is feasible and within `gap`, by default its own, of the optimum.

        `hint` is a point near the optimum. It saves time, and is not trusted.
        """
        self._check_feasible(fit)
        objective = self.objective(fit.lam, fit.coef, fit.intercept)
        allowance = self._allowance(objective, fit.gap if gap is None else gap, fit.coef)
        hint = fit.coef if hint is None else hint
        if objective - self.lower_bound(fit.lam, hint) > allowance:
            excess = objective - self.objective(fit.lam, self.solve(fit.lam, hint))
            assert excess <= allowance, f"{fit}: {objective=}, {excess=}, {allowance=}"

    def check_beats_null(self, fit):
        """Assert that `fit` is no worse than the model with no features."""
        objective = self.objective(fit.lam, fit.coef, fit.intercept)
        assert objective - self.null_objective <= self._allowance(objective, 0, fit.coef), fit

    def check_budget(self, fit, budget):
        """Assert that `fit` keeps to the budget, with a loss within its gap of the least."""
        self._check_feasible(fit)
        assert self.norm(fit.coef) <= budget * (1 + 1e-11), f"{fit} is over {budget=}"
        loss = self.loss(fit.coef, fit.intercept)
        allowance = self._allowance(loss, fit.gap, fit.coef)
        if loss - (self.lower_bound(fit.lam, fit.coef) - fit.lam * budget) > allowance:
            excess = loss - self.loss(self.solve_budget(budget))
            assert excess <= allowance, f"{fit}: {loss=}, {excess=}, {allowance=}"
