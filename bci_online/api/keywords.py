"""Makes a Python function of a group of options, for editors and type checkers too."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar, get_args, get_origin

from bci_online.errors import InputError
from bci_online.options import Option

GIVEN = "keywords given"  # the attribute of a group that names those

P = ParamSpec("P")
Group = TypeVar("Group")
T = TypeVar("T")


def called_with(group: Callable[P, Group]) -> Callable[[Callable[[Group], T]], Callable[P, T]]:
    """Turn a function of one dataclass, `group`, into a function of that dataclass's fields."""
    parameters = {
        name: each.replace(annotation=get_args(each.annotation)[0])
        if get_origin(each.annotation) is Option
        else each
        for name, each in inspect.signature(group).parameters.items()
    }

    def decorate(function: Callable[[Group], T]) -> Callable[P, T]:
        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            if unknown := ", ".join(name for name in keywords if name not in parameters):
                raise InputError(
                    f"{function.__name__}() has no option {unknown}. Its keywords are named as "
                    "the command line's options, with _ for -."
                )
            options = group(*arguments, **keywords)
            vars(options)[GIVEN] = {name for name, each in keywords.items() if each is not None}
            return function(options)

        signature = inspect.signature(function).replace(parameters=[*parameters.values()])
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
