"""Where our commands differ from typer's: the word beside an option, repeats, and messages."""

from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

import qubo_compiler as qc

_WORDS: dict[Any, str] = {int: "N", float: "NUMBER"}


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _with_words(super().get_params(ctx), self.callback)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The parser would keep the last of two values, without a word."""
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        for each in typed:
            if typed.count(each) > 1 and not (each.multiple or getattr(each, "is_flag", False)):
                raise qc.InputError(f"{each.opts[0]} takes one value, so give it only once.")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Meanwhile the library's messages name flags, and not keywords."""
        from qubo_backends.errors import FLAGS

        commands = ctx.parent.command.commands.values()
        flags = {it.name: it.opts[0] for command in commands for it in command.params}
        # --target is a table's column, and a backend's target is another thing.
        flags = {name: flag for name, flag in flags.items() if "--" in flag and name != "target"}
        token = FLAGS.set(flags | {"encoding": "--integer-encoding"})
        try:
            return super().invoke(ctx)
        finally:
            FLAGS.reset(token)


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
