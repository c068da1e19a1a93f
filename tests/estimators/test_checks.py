"""scikit-learn's own checks, on every estimator."""

import numpy as np
import pcd
from sklearn.utils.estimator_checks import parametrize_with_checks


class AllDie:
    """scikit-learn's checks give one number per row, which here is the time of an event."""

    @staticmethod
    def _pairs(y):
        return y if y is None else np.insert(np.asarray(y)[:, None], 1, 1, axis=1)

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, self._pairs(y), sample_weight)

    def score(self, X, y, sample_weight=None):
        return super().score(X, self._pairs(y), sample_weight)


class CheckedCoxNet(AllDie, pcd.CoxNet):
    pass


class CheckedCoxNetCV(AllDie, pcd.CoxNetCV):
    pass


# They take a weight for a repetition, which it is only under Breslow's ties.
@parametrize_with_checks(
    [
        pcd.Lasso(),
        pcd.ElasticNet(),
        pcd.LassoCV(),
        pcd.ElasticNetCV(),
        pcd.LogisticNet(),
        pcd.PoissonNet(),
        CheckedCoxNet(ties="breslow"),
        pcd.LogisticNetCV(alphas=4, eps=0.05, cv=3),
        pcd.PoissonNetCV(alphas=4, eps=0.05, cv=3),
        CheckedCoxNetCV(alphas=4, eps=0.05, cv=3, ties="breslow"),
        pcd.Lasso(missing="impute"),
        pcd.ElasticNetCV(alphas=4, cv=3, missing="impute"),
        pcd.LogisticNet(missing="impute"),
        pcd.PoissonNet(missing="impute"),
        CheckedCoxNet(ties="breslow", missing="impute"),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
