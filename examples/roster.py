"""A staff roster: cover and rest are rules, while wishes and fairness have a price."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

import qubo_compiler as qc

staff, days = [f"nurse {n}" for n in range(6)], ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
wants_off = pd.DataFrame(np.random.default_rng(3).random((6, 7)) < 0.3, staff, days)

model = qc.Model()
shift = model.choice("shift", ["off", "day", "night"], shape=(staff, days))
off, day, night = shift[..., "off"], shift[..., "day"], shift[..., "night"]
model.add(day.sum(axis=0) == 3, name="day cover")
model.add(night.sum(axis=0) == 1, name="night cover")
model.add(~day[:, 1:], when=night[:, :-1], name="rest")
model.add(off.sum(axis=1) >= 2, name="days off")
model.add(off[:, "Sat"] | off[:, "Sun"], weight=1, name="weekend")
model.add(off, weight=2 * wants_off, name="wish")
model.minimize(night.sum(axis=1).max())

solution = qc.solve(model, rounds=1)
roster = solution.frame(shift).idxmax(axis=1).unstack().loc[staff, days]
print(f"{roster}\nfeasible: {solution.feasible}; cost {solution.objective:g}: {solution.prices}")

figure, axes = plt.subplots(figsize=(7, 4))
colours = ListedColormap(["white", "gold", "cornflowerblue"])
axes.imshow(solution[shift].argmax(axis=-1), cmap=colours, aspect="auto")
for (nurse, when), text in np.ndenumerate(roster.mask(wants_off, roster + "*")):
    axes.text(when, nurse, text, ha="center", va="center")
axes.set(xticks=range(7), xticklabels=days, yticks=range(6), yticklabels=staff)
axes.set_title("* wished to be off")
figure.savefig("roster.png", bbox_inches="tight")
