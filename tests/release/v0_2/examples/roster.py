"""A staff roster: cover and rest are rules, while wishes and fairness have a price."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

import qubo_compiler as qc

staff, days = [f"nurse {n}" for n in range(6)], ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
shifts = ["off", "day", "night"]
wants_off = np.random.default_rng(3).random((6, 7)) < 0.3

model = qc.Model()
shift = model.choice("shift", shifts, shape=(6, 7))
off, day, night = np.moveaxis(shift, -1, 0)
model.add(day.sum(axis=0) == 3, name="day cover")
model.add(night.sum(axis=0) == 1, name="night cover")
model.add(night[:, :-1] + day[:, 1:] <= 1, name="rest")
model.add(off.sum(axis=1) >= 2, name="days off")
model.add(off >= 1, weight=2 * wants_off, name="wish")
model.add(night.sum(axis=1) <= 1, weight=1, squared=True, name="nights")

solution = qc.solve(model, rounds=1)
print(f"feasible: {solution.feasible}; cost {solution.objective:g}: {solution.prices}")

figure, axes = plt.subplots(figsize=(7, 4))
chosen = solution[shift].argmax(axis=-1)
axes.imshow(chosen, cmap=ListedColormap(["white", "gold", "cornflowerblue"]), aspect="auto")
for (nurse, when), option in np.ndenumerate(chosen):
    axes.text(when, nurse, shifts[option] + "*" * int(wants_off[nurse, when]), ha="center")
axes.set_xticks(range(7), days)
axes.set_yticks(range(6), staff)
axes.set_title("* wished to be off")
figure.savefig("roster.png", bbox_inches="tight")
