"""Where keywords become typed settings: the one way into every study."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import MISSING
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from simengine.files.stored.settings import read_settings
from simengine.settings import Settings
from simengine.texts import arrow_texts

Keywords = ParamSpec("Keywords")
Model = TypeVar("Model", bound=Settings)
Answer = TypeVar("Answer")


def study(
    model: Callable[Keywords, Model],
) -> Callable[[Callable[[Model], Answer]], Callable[Keywords, Answer]]:
    """Let a function of its settings be called with their fields. None means that an option is left out."""
    declared = cast(type[Model], model)
    signature = _signature(declared)

    def with_keywords(run: Callable[[Model], Answer]) -> Callable[Keywords, Answer]:
        @functools.wraps(run)
        def call(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Answer:
            by_position = signature.bind_partial(*arguments).arguments
            with arrow_texts():
                # A call, so that an option which is given twice is refused.
                return run(_settings(declared, dict(**by_position, **keywords)))

        vars(call)["__signature__"] = signature
        described = (f"{name}\n    {option.help}" for name, option in declared.options().items())
        call.__doc__ = "\n".join(
            [inspect.cleandoc(run.__doc__ or ""), "", "Parameters", "----------", *described]
        )
        return call

    return with_keywords


def _signature(model: type[Settings]) -> inspect.Signature:
    parameter = inspect.Parameter
    return inspect.Signature(
        [
            parameter(
                option.name,
                parameter.POSITIONAL_OR_KEYWORD if option.by_position else parameter.KEYWORD_ONLY,
                default=parameter.empty if option.default is MISSING else option.default,
            )
            for option in sorted(model.options().values(), key=lambda option: not option.by_position)
        ]
    )


def _settings(model: type[Model], keywords: dict[str, object]) -> Model:
    options = model.options()
    optional = {name for name, option in options.items() if not option.is_argument}
    given = {name: value for name, value in keywords.items() if value is not None or name not in optional}
    if "settings" in given and "settings" in options:
        path = Path(str(options["settings"].checked(given["settings"])))
        given = model.overlaid(read_settings(path, model), given)
    return model.of(given)
