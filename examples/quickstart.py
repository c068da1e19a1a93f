"""A lasso path on real data: which measurements predict the progression of diabetes?"""

import pcd
from sklearn.datasets import load_diabetes

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)

path = pcd.lasso_path(X, y, standardize=True)
print(path)

print(f"\n{'lambda':>8}  {'R^2':>5}  features selected")
previous = ()
for fit in path:
    if fit.selected != previous:
        print(f"{fit.lam:8.3f}  {fit.deviance_ratio:5.3f}  {' '.join(fit.selected)}")
        previous = fit.selected

fit = pcd.fit_lasso(X, y, lam=5.0, standardize=True)
print(f"\n{fit}")
print(fit.to_frame().loc[list(fit.selected)].round(3))
print("predicted for the first three patients:", fit.predict(X[:3]).round(1))
