"""The released path of the HTML fragments."""

from qubo_compiler.explain.markup import plan_html, solution_html

__all__ = ["plan_html", "solution_html"]
