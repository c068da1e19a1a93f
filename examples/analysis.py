"""From a frame to a chosen model to a plot: what predicts the progression of diabetes?

The data, which scikit-learn bundles, are the 442 patients of Efron, Hastie, Johnstone and
Tibshirani (2004), "Least Angle Regression". This writes analysis.png and diabetes.npz.
"""

import itertools

import matplotlib.pyplot as plt
import pcd
from sklearn.datasets import load_diabetes
from sklearn.metrics import r2_score
from sklearn.model_selection import train_test_split

# Ten measurements and their 45 products, on one scale so that the coefficients can be compared.
X, y = load_diabetes(return_X_y=True, as_frame=True)
X = X.assign(**{f"{a}:{b}": X[a] * X[b] for a, b in itertools.combinations(X, 2)})
X, X_test, y, y_test = train_test_split(X, y, random_state=1)
X, X_test = (X - X.mean()) / X.std(), (X_test - X.mean()) / X.std()

cv = pcd.cv_path(X, y, lambda_min_ratio=0.01)
print(cv)
for name, fit in {"best": cv.best, "best_1se": cv.best_1se, "BIC": cv.path.select("bic")}.items():
    score = r2_score(y_test, fit.predict(X_test))
    print(f"{name:>8}: {fit.n_nonzero:2} features, R^2 = {score:.3f} on patients held back")

chosen = cv.best_1se
print(chosen.to_frame().loc[list(chosen.selected)].round(1))
cv.save("diabetes.npz")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), width_ratios=[4, 4, 3], layout="constrained")
cv.path.plot(axes[0], n_labels=7)
cv.plot(axes[1])
chosen.plot(axes[2])
figure.savefig("analysis.png")
