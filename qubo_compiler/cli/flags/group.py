"""Groups of options, which typer lacks: a dataclass whose fields are annotated as for a command."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Any, get_type_hints

import typer

import qubo_compiler as qc

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


@dataclass(frozen=True, kw_only=True)
class Flags:
    """An option that was not typed is None, so that the library's own default applies."""

    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, [])}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse(given: dict[str, Any], where: str) -> None:
    """An option that would be ignored is a mistake."""
    if given:
        raise qc.InputError(f"leave out {', '.join(map(flag_of, given))}: not for {where}.")


def panel(title: str) -> Callable[..., Any]:
    """`typer.Option`, listed under a title in the help."""
    return partial(typer.Option, rich_help_panel=title, show_default=False)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with the options of each of its `Flags` parameters in that one's place."""

    def run(**values: Any) -> None:
        _called(command, values)

    parameters = list(_flattened(command))
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def _parameters(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    hints = get_type_hints(function, include_extras=True)
    for name, parameter in inspect.signature(function).parameters.items():
        yield parameter.replace(annotation=hints[name], kind=inspect.Parameter.KEYWORD_ONLY)


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Flags)


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in _parameters(function):
        yield from _flattened(parameter.annotation) if _is_group(parameter) else [parameter]


def _called(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {
        each.name: _called(each.annotation, values) if _is_group(each) else values[each.name]
        for each in _parameters(function)
    }
    return function(**arguments)
