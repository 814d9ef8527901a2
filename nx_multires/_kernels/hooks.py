"""Hooks: points in compiled code at which each term of a model can run a function of its own.

Which terms a model has is known from the type of their tuple. A call to a hook therefore compiles
to plain calls of those terms' functions, and to nothing where no term answers.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin

from nx_multires._kernels.internals import AbstractTemplate, infer_global

_ANSWERS: dict[Any, dict[type, Any]] = {}


def hook(declaration: Callable[..., Any]) -> Any:
    """Declare `hook(terms, ...)`, which calls each term's implementation in turn.

    If the hook returns something, its second argument is handed from term to term and comes back.
    """
    answers = _ANSWERS[declaration] = dict[type, Any]()
    folds = declaration.__annotations__["return"] is not None

    def calls(context: Any, kinds: Any) -> list[tuple[int, Any, Any]]:
        """Return the index, function and signature of each term that implements the hook."""
        found = []
        for index, term in enumerate(kinds[0]):
            if answer := answers.get(term.record.instance_class):
                function = types.Dispatcher(answer)
                found.append(
                    (index, function, function.get_call_type(context, (term, *kinds[1:]), {}))
                )
        return found

    class Typing(AbstractTemplate):
        """The rule from which numba infers the type of a call to the hook."""

        key = declaration

        def generic(self, kinds: Any, _: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            calls(self.context, kinds)
            return (kinds[1] if folds else types.none)(*kinds)

    infer_global(declaration, types.Function(Typing))

    @lower_builtin(declaration, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Generate the calls of the terms' implementations, one after another."""
        terms, *values = arguments
        for index, function, call in calls(context.typing_context, signature.args):
            term = builder.extract_value(terms, index)
            result = context.get_function(function, call)(builder, [term, *values])
            if folds:
                values[0] = context.cast(builder, result, call.return_type, signature.return_type)
        return values[0] if folds else context.get_dummy_value()

    return declaration


def answers(declaration: Any, *records: type) -> Callable[[Any], Any]:
    """Register a compiled function as a hook's implementation for terms with these state types."""

    def register(function: Any) -> Any:
        _ANSWERS[declaration].update(dict.fromkeys(records, function))
        return function

    return register
