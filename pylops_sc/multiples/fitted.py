"""How a result gives what was fitted as an operator, which is built only when asked for."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike
from pylops import LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.passes.solution import usable, working_dtype
from pylops_sc.survey.survey import Survey, require_survey


class Fitted:
    """The way to the operator is no field of the result, since it holds temporary files that cannot be pickled."""

    def _keeping(self, build: Callable[[], LinearOperator], *inputs: Survey) -> Self:
        vars(self)["_fit"] = build, [(survey.shape, survey.dt) for survey in inputs]
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_fit"}

    def _built_for(self, *given: Survey) -> LinearOperator:
        require_survey(*given, geometry=True)
        if "_fit" not in vars(self):
            raise InputError("A copied or unpickled result has no operator. Ask the one that the method returned.")
        build, inputs = vars(self)["_fit"]
        for survey, (shape, dt) in zip(given, inputs, strict=True):
            if survey.shape != shape or not math.isclose(survey.dt, dt, rel_tol=1e-6):
                raise InputError(
                    f"The fit is to {shape[0]:,} traces of {shape[1]} samples at {dt:g} s, and does not suit {survey}. "
                    "Give the survey that the method was given."
                )
        return build()

    def _less_multiples(self, survey: Survey, dtype: DTypeLike | None) -> LinearOperator:
        """The identity less the fitted prediction, which unusable traces neither enter nor receive."""
        multiples, every = self._built_for(survey), np.arange(len(survey))
        good = np.where(usable(survey), every, -1)
        return on_rows([(every, None, every), (good, -multiples, good)], survey, survey, working_dtype(survey, dtype))
