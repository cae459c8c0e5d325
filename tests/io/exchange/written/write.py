"""Has PuLP, Pyomo and dimod write the files in this folder. The tests need only the files.

They are from PuLP 3.3.2, Pyomo 6.11.0 and dimod 0.12.22. test_written.py states the model.
"""

from pathlib import Path

import dimod
import pulp
import pyomo.environ as pyomo

HERE = Path(__file__).parent


def with_pulp():
    """PuLP has no products, and leaves the objective's constant out of its files."""
    model = pulp.LpProblem("bakery", pulp.LpMaximize)
    rye = pulp.LpVariable("bake_(0,_'rye')", 0, None, "Integer")
    oat = pulp.LpVariable("oat", -2, 3, "Integer")
    lit, drift = pulp.LpVariable("bin", cat="Binary"), pulp.LpVariable("drift")
    model += 3 * rye + 2 * oat - 4 * lit + drift, "profit"
    model += rye + oat + 1 <= 6 * lit, "oven"
    model += drift + 0.25 * rye == 0.5
    model += rye - oat >= -1, "mix"
    model.writeLP(HERE / "pulp.lp")
    model.writeMPS(HERE / "pulp.mps")
    model.writeMPS(HERE / "pulp_objsense.mps", with_objsense=True)


def with_pyomo():
    model = pyomo.ConcreteModel(name="bakery")
    model.bake = pyomo.Var([0], ["rye"], domain=pyomo.NonNegativeIntegers)
    model.oat = oat = pyomo.Var(domain=pyomo.Integers, bounds=(-2, 3))
    model.lit = lit = pyomo.Var(domain=pyomo.Binary)
    model.drift = drift = pyomo.Var()
    rye = model.bake[0, "rye"]
    profit = 3 * rye + 2 * oat - 4 * lit + drift + 1.5 * rye * oat - oat**2 + 7
    model.profit = pyomo.Objective(expr=profit, sense=pyomo.maximize)
    model.oven = pyomo.Constraint(expr=rye + oat + 1 <= 6 * lit)
    model.level = pyomo.Constraint(expr=drift + 0.25 * rye == 0.5)
    model.mix = pyomo.Constraint(expr=rye - oat >= -1)
    model.heat = pyomo.Constraint(expr=rye**2 + 3 * oat * lit + oat <= 17)
    for ending in ("lp", "mps"):
        model.write(str(HERE / f"pyomo.{ending}"), io_options={"symbolic_solver_labels": True})


def with_dimod():
    """dimod only minimises."""
    model = dimod.ConstrainedQuadraticModel()
    rye, oat = dimod.Integer("rye"), dimod.Integer("oat", lower_bound=-2, upper_bound=3)
    lit, drift = dimod.Binary("lit"), dimod.Real("drift", lower_bound=-1e30)
    model.set_objective(-(3 * rye + 2 * oat - 4 * lit + drift + 1.5 * rye * oat - oat**2 + 7))
    model.add_constraint(rye + oat + 1 - 6 * lit <= 0, label="oven")
    model.add_constraint(drift + 0.25 * rye == 0.5, label="level")
    model.add_constraint(rye - oat >= -1, label="mix")
    model.add_constraint(rye**2 + 3 * oat * lit + oat <= 17, label="heat")
    (HERE / "dimod.lp").write_text(dimod.lp.dumps(model))


if __name__ == "__main__":
    with_pulp()
    with_pyomo()
    with_dimod()
