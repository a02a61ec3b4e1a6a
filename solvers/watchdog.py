"""When a three-term process needs looking after. It keeps no basis, so rounding can harm it in two ways.

Near a least-squares solution its iterates blow up while the estimate goes on falling, and the earlier ones are
gone by then. And once its vectors have lost their orthogonality, it may need many times the steps of a whole basis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from .lanczos import Lanczos
from .plan import Plan

FLAT = 1e-5  # a slope ‖A R‖ / (‖A‖ ‖R‖) under this is near least squares. The blow-up comes at about 1e-8
FLATTER = 4  # each further audit waits for the slope to fall by this factor
FIRST_REVIEW = 512  # steps; a small system is reviewed sooner, after twice its degree
ORTHOGONAL = 1e-6
PATIENCE = 4  # so many times the degree is worth waiting for, since three terms make far cheaper steps


class Watchdog:
    def __init__(self, plan: Plan, tol: float, step_limit: int) -> None:
        self._plan, self._tol, self._step_limit = plan, tol, step_limit
        self._flat, self._next_audit = FLAT, FIRST_REVIEW
        self._next_review = min(2 * plan.degree, FIRST_REVIEW)

    def wants_audit(self, process: Lanczos) -> bool:
        """Whether the true residual should be taken now."""
        if process.slope < self._flat:
            self._flat = process.slope / FLATTER
            return True
        if len(process.projection) >= self._next_audit:
            self._next_audit *= 2
            return True
        return False

    def gives_up(self, process: Lanczos, estimates: Sequence[float], taken: int) -> bool:
        """Whether a whole basis should take over, after `taken` steps in all cycles."""
        steps = len(estimates) - 1
        if steps < self._next_review:
            return False
        self._next_review *= 2
        rate = math.log(estimates[steps // 2] / max(estimates[-1], self._tol)) / (steps - steps // 2)
        affordable = min(self._step_limit - taken, PATIENCE * self._plan.degree)
        too_slow = estimates[-1] * math.exp(-max(rate, 0) * affordable) > self._tol
        return too_slow and process.overlap() > ORTHOGONAL and self._plan.recovery_cycle(taken) > 0
