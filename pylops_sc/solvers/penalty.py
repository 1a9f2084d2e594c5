"""A term of the user's own, added to a method's objective."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import Identity, Kronecker, LinearOperator, MatrixMult, Restriction
from scipy.sparse import issparse

from pylops_sc.errors import InputError
from pylops_sc.solvers.least_squares import System, flat, stacked
from pylops_sc.survey.columns import unmasked

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Penalty:
    r"""Add :math:`|P m - t|^2` to what a method minimises. Scale :math:`P` and :math:`t` to set its strength.

    Wherever a method takes ``penalty=``, it takes one of these or a list, and a bare operator stands for
    ``Penalty(operator)``.

    Parameters
    ----------
    operator : LinearOperator or array_like or callable
        :math:`P`, or a function that takes the shape of the unknowns and returns it. Where each station has a
        row of unknowns, an operator with a column for each station acts on every lag or frequency alike.
    target : float or array_like
        :math:`t`: one value, or one for each row of :math:`P`.
    term : str, optional
        The unknowns that it acts on, such as ``"receiver"``, in the order of their :class:`Stations`. By default
        all of them, term after term.

    Examples
    --------
    Keep the receivers smooth along the line, and hold the first at a known value.

    >>> smooth = sc.Penalty(lambda shape: 5 * pylops.SecondDerivative(shape, axis=0), term="receiver")
    >>> tie = sc.Penalty(lambda shape: 100 * pylops.Restriction(shape, [0]), target=100 * 0.25, term="receiver")
    >>> geometry = sc.synthetics.rolling_spread(shots=8, channels=11)
    >>> picks = np.random.default_rng(0).normal(size=len(geometry))
    >>> fit = sc.decompose(geometry, picks, penalty=[smooth, tie])
    >>> round(float(fit["receiver"].values[0]), 3)
    0.25
    """

    operator: Any
    target: ArrayLike = field(default=0.0, kw_only=True)
    term: str | None = field(default=None, kw_only=True)


PenaltyLike: TypeAlias = Penalty | LinearOperator | Callable[[Shape], LinearOperator] | Sequence[Any] | None


def penalty_system(penalty: PenaltyLike, shapes: Mapping[str, Shape]) -> System | None:
    """The penalties as equations in all the unknowns, which are the terms of ``shapes`` one after another."""
    listed = [] if penalty is None else penalty if isinstance(penalty, Sequence) else [penalty]
    systems = [_equations(item if isinstance(item, Penalty) else Penalty(item), shapes) for item in listed]
    return stacked(systems) if systems else None


def _equations(penalty: Penalty, shapes: Mapping[str, Shape]) -> System:
    sizes = [math.prod(shape) for shape in shapes.values()]
    if penalty.term is None:
        rows = {shape[1:] for shape in shapes.values()}
        whole = (sum(shape[0] for shape in shapes.values()), *rows.pop()) if len(rows) == 1 else (sum(sizes),)
        return _on_shape(penalty, whole, "the unknowns")
    if penalty.term not in shapes:
        raise InputError(f"A penalty is given for {penalty.term!r}, which is not solved ({', '.join(shapes)}).")
    operator, target = _on_shape(penalty, shapes[penalty.term], f"the {penalty.term} term")
    first = sum(sizes[: list(shapes).index(penalty.term)])
    return operator @ Restriction(sum(sizes), first + np.arange(operator.shape[1])), target


def _on_shape(penalty: Penalty, shape: Shape, what: str) -> System:
    operator, size = _as_operator(penalty.operator, shape), math.prod(shape)
    if operator.shape[1] not in (size, shape[0]):
        raise InputError(
            f"A penalty has {operator.shape[1]:,} columns, and must fit {what}, of shape {shape}. Name its term with "
            "Penalty(operator, term=), or give a function that builds the operator from the shape."
        )
    rows, repeats = operator.shape[0], size // operator.shape[1]
    target: NDArray[Any] = unmasked("A penalty's target", penalty.target, float)
    if target.size not in (1, rows, rows * repeats) or not np.isfinite(target).all():
        raise InputError(f"A penalty's target must be one finite value, or one for each of its {rows:,} rows.")
    target = np.broadcast_to(target.reshape(rows if target.size > 1 else 1, -1), (rows, repeats))
    _require_adjoint(operator)
    return (operator if repeats == 1 else flat(Kronecker(operator, Identity(repeats)))), target


def _as_operator(given: Any, shape: Shape) -> LinearOperator:
    if callable(given) and not hasattr(given, "rmatvec"):
        given = given(shape)
    if issparse(given) or isinstance(given, np.ndarray):
        return flat(MatrixMult(given if issparse(given) else np.atleast_2d(given)))
    if not hasattr(given, "rmatvec"):
        raise InputError(f"A penalty must be a linear operator or a matrix, not a {type(given).__name__}.")
    return flat(given)


def _require_adjoint(operator: LinearOperator) -> None:
    """With a wrong adjoint a solver still returns something, so it is caught here."""
    random = np.random.default_rng(0)
    y, x = map(random.standard_normal, operator.shape)
    forward, backward = operator.matvec(x), operator.rmatvec(y)
    if not abs(forward @ y - x @ backward) <= 1e-3 * (np.linalg.norm(forward) + np.linalg.norm(backward)):
        raise InputError("A penalty's adjoint is not the transpose of its forward. Check it with pylops.utils.dottest.")
