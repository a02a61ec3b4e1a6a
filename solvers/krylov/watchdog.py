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
FIRST_REVIEW = 512  # steps; a small system is reviewed sooner, after its degree
ORTHOGONAL = 1e-6
PATIENCE = 3  # so many times the degree is worth waiting for, since three terms make far cheaper steps
STIFF_SHARE = 0.5  # on a stiff system a whole basis takes more than this share of the unknowns, often all on a plateau
HEADWAY = 0.7  # the most of its residual that a whole basis on trial may keep over the later half of its steps


class Watchdog:
    """Says when a three-term process should be checked or restarted. Its steps are counted over all cycles."""

    def __init__(self, plan: Plan, tol: float, step_limit: int) -> None:
        self._plan, self._tol, self._step_limit = plan, tol, step_limit
        self._next_review = min(plan.degree, FIRST_REVIEW)
        if plan.unknowns < step_limit:  # a whole basis is sure to end, if it is left the steps
            self._next_review = min(self._next_review, step_limit - plan.unknowns)
        self._may_recover = plan.three_term and tol > 0
        self.begin_cycle()

    def begin_cycle(self) -> None:
        self._flat, self._next_audit = FLAT, FIRST_REVIEW

    def wants_audit(self, process: Lanczos) -> bool:
        """Whether the true residual should be taken now."""
        if process.slope < self._flat:
            self._flat = process.slope / FLATTER
            return True
        if len(process.projection) >= self._next_audit:
            self._next_audit *= 2
            return True
        return False

    def can_recover(self, taken: int) -> bool:
        """Whether a whole basis has the room to do better."""
        needed = self._needed(taken)
        return self._may_recover and needed <= self._step_limit - taken and needed <= self._plan.whole_basis.cycle

    def _needed(self, taken: int) -> int:
        """The steps that a solve is expected to need.

        A large system may have far fewer distinct eigenvalues than its degree.
        """
        return min(self._plan.degree, self._plan.unknowns, max(taken, FIRST_REVIEW))

    def recover(self, taken: int) -> Plan:
        self._may_recover, self._next_review = False, taken + 2 * self._needed(taken)
        return self._plan.whole_basis

    def gives_up(self, process: Lanczos, estimates: Sequence[float], taken: int) -> bool:
        """Whether a whole basis should take over."""
        if taken < self._next_review or not self._may_recover:
            return False
        self._next_review = taken + max(taken // 2, 1)
        steps, left = len(estimates) - 1, self._step_limit - taken
        rate = math.log(estimates[steps // 2] / max(estimates[-1], self._tol)) / (steps - steps // 2)
        affordable = min(left // 2, PATIENCE * self._plan.degree - taken)
        too_slow = estimates[-1] * math.exp(-max(rate, 0) * max(affordable, 0)) > self._tol
        is_orthogonal = taken <= self._plan.degree and process.overlap() < ORTHOGONAL
        return too_slow and not is_orthogonal and self.can_recover(taken)

    def ends_trial(self, estimates: Sequence[float], taken: int) -> bool:
        """Whether the whole basis that took over should give way again, as on a large system with no solution."""
        if not self._plan.three_term or taken < self._next_review:
            return False
        self._next_review = taken + len(estimates)
        may_end = STIFF_SHARE * self._plan.unknowns <= self._step_limit
        return not may_end and estimates[-1] > HEADWAY * estimates[len(estimates) // 2]
