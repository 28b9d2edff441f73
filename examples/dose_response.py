"""A constrained fit to real data. Needs `clarsta serve`, and `pip install scikit-learn`.

The data are 442 diabetes patients (Efron, Hastie, Johnstone and Tibshirani, 2004), as shipped with scikit-learn.
We fit the disease's progress after a year as a step function of blood pressure. The plain averages go up and down
by chance, so we require that the curve never falls: one linear constraint for each pair of neighbouring steps.

CLARSTA sees only the loss. For this loss an exact algorithm exists, isotonic regression, which checks the answer.
"""

import numpy as np
from scipy.optimize import isotonic_regression
from sklearn.datasets import load_diabetes

import clarsta

STEPS = 12

patients = load_diabetes(scaled=False)
pressure, progress = patients.data[:, patients.feature_names.index("bp")], patients.target
edges = np.quantile(pressure, np.linspace(0, 1, STEPS + 1))
step = np.digitize(pressure, edges[1:-1])


def mean_squared_error(levels):
    return np.mean((levels[step] - progress) ** 2)


session = clarsta.Client().create(
    name="progress against blood pressure",
    dimension=STEPS,
    x0=np.linspace(100, 200, STEPS),
    constraints=[{"type": "linear", "matrix": np.diff(np.eye(STEPS), axis=0), "lower": 0}],
    parameters={"seed": 1},
)
result = session.run(mean_squared_error)

counts = np.bincount(step)
averages = np.bincount(step, progress) / counts
exact = isotonic_regression(averages, weights=counts).x

print("from mmHg   average    fitted     exact")
for row in zip(edges[:-1], averages, result.best.x, exact, strict=True):
    print("{:9.0f} {:9.2f} {:9.2f} {:9.2f}".format(*row))
print(f"{result.evaluations} evaluations; the largest difference is {np.abs(result.best.x - exact).max():.1e}")
