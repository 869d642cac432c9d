"""Arithmetic in a case file, such as "half_width - 2 * land"."""

import ast
import math
import operator
from collections.abc import Mapping
from functools import partial

from poleshim.errors import InputError, suggest, warn

LONGEST = 500
"""Characters. No real expression is longer, and a far longer one could exhaust Python's parser."""

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def _of_radians(name: str, angle: float) -> float:
    """A circular function. A round number beyond a full turn was meant in degrees."""
    if abs(angle) > 2 * math.pi and (4.0 * angle).is_integer():
        warn(f"{name}({angle:g}) takes radians. For degrees, write {name}(radians({angle:g})).")
    return getattr(math, name)(angle)


_FUNCTIONS = {
    **{name: partial(_of_radians, name) for name in ("sin", "cos", "tan")},
    **{name: getattr(math, name) for name in ("sqrt", "radians", "hypot")},
    **{"min": min, "max": max, "abs": abs},
}
_NODES = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, *_OPERATORS)
_FAILURES = (SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError)


def evaluate(text: str, names: Mapping[str, float]) -> float:
    """The value of + − * / ** and a few functions of `names` and pi. Nothing else is run."""
    import simpleeval

    evaluator = simpleeval.SimpleEval(_OPERATORS, _FUNCTIONS, {"pi": math.pi, **names})
    try:
        if len(text) > LONGEST:
            raise SyntaxError
        tree = ast.parse(text.strip().replace("−", "-"), mode="eval")
        if not all(map(_is_arithmetic, ast.walk(tree))):
            raise SyntaxError
        return float(evaluator.eval(text, previously_parsed=tree.body))
    except simpleeval.NameNotDefined as error:
        mend = suggest(error.name, names) if names else "Give a number, or add it to [parameters]"
        raise InputError(f"'{error.name}' is not a parameter", mend=mend) from None
    except (simpleeval.InvalidExpression, *_FAILURES):
        raise InputError(
            f"'{text[:60]}' is not a number, a quantity or arithmetic that can be done",
            mend='Write it like 25, "25mm" or "width / 2"',
        ) from None


def _is_arithmetic(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float)
    return isinstance(node, _NODES)
