"""From a table to a model that can be read: what predicts the progression of diabetes?

The data, which scikit-learn bundles, are the 442 patients of Efron, Hastie, Johnstone and
Tibshirani (2004), "Least Angle Regression". This writes to a new temporary folder.
"""

import itertools
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pcd
from sklearn.datasets import load_diabetes
from sklearn.model_selection import train_test_split

# Ten measurements in their own units, and the 45 products of their distances from the mean.
patients = load_diabetes(as_frame=True, scaled=False).frame
centred = patients.drop(columns="target") - patients.mean().drop("target")
products = {f"{a}:{b}": centred[a] * centred[b] for a, b in itertools.combinations(centred, 2)}
patients["sex"] = patients["sex"].astype(int).astype("category")  # a feature for each level
train, test = train_test_split(patients.assign(**products), random_state=1)

cv = pcd.cv_path(train, "target", standardize=True, lambda_min_ratio=0.01)
print(cv.summary().round(2))
for name, fit in {"best": cv.best, "best_1se": cv.best_1se, "BIC": cv.path.select("bic")}.items():
    error = fit.score(test, "target", "mae")
    print(f"{name:>8}: {fit.n_nonzero:2} features, mean error {error:.1f} on patients held back")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), width_ratios=[4, 4, 3], layout="constrained")
cv.path.plot(axes[0], n_labels=7)
cv.plot(axes[1])
cv.best_1se.plot(axes[2])

folder = Path(tempfile.mkdtemp(prefix="pcd-"))
figure.savefig(folder / "analysis.png")
cv.save(folder / "diabetes.npz")
print("the picture and the model are in", folder)
print("a new patient:", pcd.load(folder / "diabetes.npz").predict(test.head(1)).round())
