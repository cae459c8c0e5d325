"""Plug-ins for Pyomo, PuLP and CVXPY: a module for each, which imports that tool.

Each has a solver class in the tool's own protocol, and a `read` through which `compile` and `solve`
take the tool's models. `builder.py` gathers the program, and `verdict.py` says how a run ended.
"""
