"""The manual's table of options: `python -m simengine.cli.manual > docs/options.md`."""

from simengine.cli.commands import commands
from simengine.settings import Option

_HEAD = """# Options

From Python each option is a keyword, and in a [settings file](files.md#settle-it-once) a key, with
underscores. Costs and supply options replace the figures of a scenario or a system. `--json` prints
[one object](commands.md#json) in place of the tables.

<!-- Written by `python -m simengine.cli.manual`, from the declarations in simengine/settings. -->

| Option | Meaning | Default | Commands |
|---|---|---|---|
"""


def options_page() -> str:
    users: dict[Option, list[str]] = {}
    for command, model in commands().items():
        for option in model.options().values():
            if not option.is_argument:
                users.setdefault(option, []).append(command)
    rows = [
        f"| {_spelling(option)} | {option.help} | {option.shown_default} | {', '.join(users[option])} |\n"
        for option in sorted(users, key=lambda option: option.flag)
    ]
    return _HEAD + "".join(rows)


def _spelling(option: Option) -> str:
    if not option.has_flag:
        return f"`{option.name}=`, Python only"
    if option.opposite:
        return f"`{option.flag}`, `{option.opposite_flag}`"
    value = option.kind.metavar or "\\|".join(option.kind.choices)
    flag = f"`{option.flag} {value}`" if value else f"`{option.flag}`"
    return f"{flag} (`{option.name}=`)" if option.flag_name else flag


if __name__ == "__main__":
    print(options_page(), end="")
