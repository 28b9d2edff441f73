"""The cheapest steel bar that, welded to a wall, carries 6,000 lb at 14 inches. Needs no server.

The design is from K. Ragsdell and D. Phillips, "Optimal design of a class of welded structures using geometric
programming", J. Eng. Ind. 98 (1976), in the later form of C. Coello Coello, Computers in Industry 41 (2000). Its best
published cost is $1.724852, at (0.205730, 3.470489, 9.036624, 0.205730).

That the weld is no thicker than the bar can be seen from the sizes, so it is a constraint, and no point breaks it. The
stresses take an analysis, so they are outputs with limits: points on the way may break those, but the result does not.
"""

from math import hypot, sqrt

from clarsta_core import Box, Halfspace, Optimizer, Output, Parameters, Problem

LOAD, SPAN = 6000, 14  # lb, in
YOUNG, RIGIDITY = 30e6, 12e6  # psi
SIZES = ("weld", "seam", "depth", "width")  # the weld's thickness and length, and the bar's section
LIMITS = [
    Output("shear_psi", upper=13_600),
    Output("bending_psi", upper=30_000),
    Output("deflection_in", upper=0.25),
    Output("buckling_lb", lower=LOAD),
]


def cost(weld: float, seam: float, depth: float, width: float) -> float:
    return 1.10471 * weld**2 * seam + 0.04811 * depth * width * (SPAN + seam)


def analysis(weld: float, seam: float, depth: float, width: float) -> dict[str, float]:
    throat, radius = sqrt(2) * weld * seam, hypot(seam, weld + depth) / 2
    polar_moment = 2 * throat * (seam**2 / 12 + (weld + depth) ** 2 / 4)
    direct, twisting = LOAD / throat, LOAD * (SPAN + seam / 2) * radius / polar_moment
    load_height = 1 - depth / (2 * SPAN) * sqrt(YOUNG / (4 * RIGIDITY))
    return {
        "shear_psi": sqrt(direct**2 + direct * twisting * seam / radius + twisting**2),
        "bending_psi": 6 * LOAD * SPAN / (width * depth**2),
        "deflection_in": 4 * LOAD * SPAN**3 / (YOUNG * width * depth**3),
        "buckling_lb": 4.013 * YOUNG * depth * width**3 / (6 * SPAN**2) * load_height,
    }


constraints = [Box([0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2]), Halfspace([1, 0, 0, -1], 0)]
too_weak = [0.25, 2, 4, 0.5]
optimizer = Optimizer(Problem(len(SIZES), constraints, x0=too_weak, outputs=LIMITS), Parameters(seed=1))
while points := optimizer.ask():
    optimizer.tell([cost(*x) for x in points], [analysis(*x) for x in points])

if (best := optimizer.best) is None:
    raise SystemExit(f"No design met the limits: {optimizer.misses[0]}")
print(f"{optimizer.stop_reason} after {optimizer.evaluations} evaluations")
names = ["cost_usd", *(f"{size}_in" for size in SIZES), *(output.name for output in LIMITS)]
for name, number in zip(names, [best.value, *best.x, *best.outputs], strict=True):
    print(f"{name:14} {number:.7g}")
