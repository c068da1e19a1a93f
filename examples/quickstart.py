"""From a raw table to a summary, a plot, a saved model and a prediction for a new row.

The homes are simulated, so the truth is known: a price is 50, plus 2 for each square metre, 40 in
Ely, 25 less for a flat, and noise. The agent and the age do not matter.
"""

import pathlib
import tempfile

import numpy as np
import pandas as pd
import pcd

rng, n = np.random.default_rng(0), 1000
homes = pd.DataFrame(
    {
        "area": rng.uniform(40, 160, n).round(),
        "age": rng.integers(0, 120, n),
        "town": rng.choice(["Ayr", "Ely", "Rye", "Wem"], n),
        "kind": rng.choice(["flat", "semi", "terrace"], n),
        "agent": rng.choice([f"agent {k}" for k in range(40)], n),
    }
)
truth = 50 + 2 * homes["area"] + 40 * (homes["town"] == "Ely") - 25 * (homes["kind"] == "flat")
homes["price"] = (truth + rng.normal(0, 15, n)).round()
homes.loc[::50, "area"] = None
homes.loc[1::20, "kind"] = None
print(homes.head(), end="\n\n")

cv = pcd.cv_path(homes, "price", standardize=True, missing="impute")
print(cv.best_1se.summary().round(2), end="\n\n")

folder = pathlib.Path(tempfile.mkdtemp(prefix="pcd-"))  # a new one, so no file is overwritten
cv.best_1se.plot().figure.savefig(folder / "effects.png")
cv.best_1se.save(folder / "model.npz")
print("The plot and the model are in", folder)

new = pd.DataFrame([{"area": 90, "age": 30, "town": "Ely", "kind": "flat", "agent": "agent 7"}])
(price,) = pcd.load(folder / "model.npz").predict(new)
print(f"A flat of 90 square metres in Ely: {price:.0f}, where the truth is 245")
