"""Learn prices from loads: sample 1,000 scenarios with their duals, fit by least squares, and plot the fit."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import coneflow

case = coneflow.read(Path(__file__).with_name("mesh.m"))
case["branch"][1, 5] *= 1.1  # raise the rating of branch 2
result = coneflow.solve(case)
print(result)

with tempfile.TemporaryDirectory() as folder:
    samples = coneflow.batch(case, out=folder, sample=1000, seed=1, save="duals")
    buses = samples.buses.dropna()  # a scenario with no AC point has no prices

loads, prices = buses.pd.unstack(), buses.price_p.unstack()
inputs = np.column_stack([loads, np.ones(len(loads))])
fitted = inputs @ np.linalg.lstsq(inputs, prices, rcond=None)[0]
error = np.sqrt(np.mean((fitted - prices.to_numpy()) ** 2))
print(f"{len(prices)} scenarios: the fit is off by {error:.3f} $/MWh (RMS)")

plt.scatter(prices, fitted, s=3, alpha=0.3)
plt.axline((0, 0), slope=1, color="black", linewidth=0.5)
plt.xlabel("price, $/MWh")
plt.ylabel("fitted price, $/MWh")
plt.savefig("prices.png", dpi=150)
