"""Unit commitment: which power stations run in each period, and how hard, at the least cost."""

import numpy as np
import pandas as pd

import qubo_compiler as qc

units = pd.DataFrame(
    {
        "least": [150, 60, 40, 10],
        "most": [400, 250, 150, 90],
        "per_mw": [20, 35, 42, 80],
        "per_period": [900, 400, 150, 40],
        "per_start": [4000, 900, 300, 50],
    },
    index=["coal", "gas", "biomass", "diesel"],
)
demand = pd.Series([330, 300, 520, 700, 640, 690, 850, 480], [f"{h}:00" for h in range(0, 24, 3)])

model = qc.Model()
on = model.binary("on", shape=(units.index, demand.index))
power = model.real("power", 0, units.most, shape=(units.index, demand.index))
model.add(power >= units.least, when=on, name="least")
model.add(power == 0, when=~on, name="off")
model.add(power.sum(axis=0) == demand, name="demand")
model.add(np.diff(power["coal"]) <= 80, name="ramp")
starts = on[:, 1:] & ~on[:, :-1]
running = power * units.per_mw + on * units.per_period
model.minimize(running.sum() + (starts * units.per_start).sum())

solution = qc.solve(model, rounds=1)
print(f"feasible: {solution.feasible}; cost {solution.objective:.0f}")

axes = solution.frame(power).T.plot.bar(stacked=True, width=0.9, rot=0, ylabel="MW")
axes.set_title(f"cost {solution.objective:,.0f}")
axes.figure.savefig("unit_commitment.png", bbox_inches="tight")
