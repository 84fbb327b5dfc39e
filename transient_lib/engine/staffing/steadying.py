"""A steady plan with no server to spare, where services outlast the intervals.

There a dip in the staff costs its own interval little, and its overtime gives the later ones slack
for deeper dips. Taking servers away one by one runs down that slope. This search instead builds
plans from left to right, and keeps the few steadiest. Beside each it follows its *rivals*, the
plans with one server fewer somewhere, until they miss the target.
"""

from functools import cache
from typing import NamedTuple

from ...support.checks import Ints
from ..course import Position
from .goal import Goal

_KEPT = 4  # plans
_OLDEST = 6  # intervals, after which a rival is taken never to miss
_SPARE = 100.0  # the price of that, in squared changes of staff


class _Run(NamedTuple):
    """A plan's last `servers`, and where it stands one wait limit before their interval ends.

    Up to there, nothing depends on the next count.
    """

    servers: int
    position: Position
    surplus: float  # in that interval, so far
    age: int = 0


class _Draft(NamedTuple):
    """The beginning of a plan: its last interval's run, and the draft `before` that."""

    price: float
    run: _Run
    rivals: list[_Run]
    before: "_Draft | None" = None

    def outlook(self) -> float:
        """The price, and more for each rival that may last: most for one that is doing better."""
        lasting = (rival for rival in self.rivals if rival.surplus >= 0)
        risks = (_SPARE / 3 if r.surplus >= self.run.surplus else 2 + 4 * r.age for r in lasting)
        return self.price + sum(risks)


def steadied(goal: Goal, smooth: Ints, choices: int) -> Ints:
    """A plan whose changes stay near those of `smooth`. It may yet need repair or trimming.

    Each interval has so many `choices` of count, from the lowest that it can do with.
    """
    plan = smooth.copy()  # while searching, only the counts on either side of one edge matter
    drafts = [_Draft(0.0, _Run(plan[0], goal.empty, 0.0), [])]
    for i in goal.intervals(cost=2 * choices):
        change = smooth[i] - smooth[i - 1] if i else None
        longer = [
            new for draft in drafts for new in _extended(goal, plan, i, draft, change, choices)
        ]
        drafts = sorted(longer, key=_Draft.outlook)[:_KEPT]
    draft = drafts[0]
    while draft.before:
        plan[i], draft, i = draft.run.servers, draft.before, i - 1
    return plan


def _extended(
    goal: Goal, plan: Ints, i: int, draft: _Draft, change: int | None, choices: int
) -> list[_Draft]:
    """The drafts that are one interval longer."""

    def after(run: _Run, count: int) -> tuple[bool, _Run]:
        """Whether the last interval met the target in the end, and the run of this one."""
        plan[max(i - 1, 0)], plan[i] = run.servers, count
        begin, end = goal.edges[i : i + 2].tolist()
        position, rest = goal.surplus(plan, run.position, max(begin - goal.limit, 0), begin)
        position, surplus = goal.surplus(plan, position, begin, end - goal.limit)
        return run.surplus + rest >= 0, _Run(count, position, surplus, run.age + 1)

    own = cache(lambda count: after(draft.run, count))
    lowest = max(draft.run.servers + (change or 0), goal.least[i])
    while own(lowest)[1].surplus < 0:
        lowest += 1
    while lowest > goal.least[i] and own(lowest - 1)[1].surplus >= 0:
        lowest -= 1

    drafts = []
    for count in range(lowest, lowest + (choices if goal.arrivals[i] else 1)):
        met, run = own(count)
        rivals = [new for lasts, new in (after(rival, count) for rival in draft.rivals) if lasts]
        if count > goal.least[i] and own(count - 1)[0]:
            rivals.append(own(count - 1)[1]._replace(age=0))
        faults = (not met) + sum(rival.age == _OLDEST for rival in rivals)
        jolt = 0 if change is None else count - draft.run.servers - change
        rivals = [rival for rival in rivals if rival.age < _OLDEST]
        drafts.append(_Draft(draft.price + jolt**2 + _SPARE * faults, run, rivals, draft))
    return drafts
