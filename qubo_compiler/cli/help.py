"""What the help shows beside an option: a word for its value, and not the name of a Python type."""

from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

_WORDS: dict[Any, str] = {int: "N", float: "NUMBER"}


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _with_words(super().get_params(ctx), self.callback)


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _with_words(super().get_params(ctx), self.callback)


def _with_words(parameters: list[Any], callback: Any) -> list[Any]:
    hints = get_type_hints(callback).items()
    types = {name: (get_args(hint) or (hint,))[0] for name, hint in hints}
    for each in parameters:
        if each.param_type_name == "argument":
            each.display_type_rich = lambda ctx: None
        elif each.is_flag:
            each.metavar = ""
        elif each.metavar is None:
            each.metavar = _WORDS.get(types.get(each.name), "NAME")
    return parameters
