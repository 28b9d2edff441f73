"""Evaluations on a Dask cluster. Needs `clarsta serve`, and `pip install distributed`.

The problem: place 8 charges on a wire of length 1 so that their energy is least.
Only this process talks to the service; the cluster's workers need just the function.
"""

import distributed
import numpy as np

import clarsta

CHARGES = 8


def energy(positions):
    first, second = np.triu_indices(CHARGES, k=1)
    return np.sum(1 / (positions[second] - positions[first]))


if __name__ == "__main__":
    gaps = np.diff(np.eye(CHARGES), axis=0)
    # For a real cluster, give its scheduler's address: distributed.Client("tcp://scheduler:8786").
    with distributed.Client(n_workers=2, threads_per_worker=2, dashboard_address=None) as cluster:
        session = clarsta.Client().create(
            name="charges on a wire",
            dimension=CHARGES,
            x0=np.linspace(0.2, 0.8, CHARGES),
            constraints=[
                {"type": "box", "lower": 0, "upper": 1},
                {"type": "linear", "matrix": gaps, "lower": 0.01},
            ],
            parameters={"parallelism": 4, "max_evaluations": 200, "seed": 1},
        )
        result = session.run(energy, executor=cluster.get_executor(pure=False))
    print(f"Energy {result.best.value:.4f} at {result.best.x.round(3)}")
