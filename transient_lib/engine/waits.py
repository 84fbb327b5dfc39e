"""The wait before service of a customer who arrives at a given time, first come first served.

It depends on the state that the customer finds, and on the changes of shift that come during the
wait. So it is found backwards from the end of the wait, through each shift's `Line` and each
hand-over, and then averaged over the law. Catastrophes are switched off for it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.checks import Floats
from .handover import just_before
from .laws import Laws
from .limits import Limits
from .line import LOG_NEGLIGIBLE, Line, enough_for
from .model import Model
from .states import States, count_states, levels_of


class Question(NamedTuple):
    """With a `limit`, the chance that service does not begin within it; else the mean time in line.

    A `patient` customer never gives up, although those ahead may.
    """

    limit: float = math.inf
    patient: bool = True

    def leaving(self, model: Model) -> float:
        """The rate at which the customer gives up."""
        return 0.0 if self.patient else model.abandonment


def average(totals: Floats) -> Floats:
    """The mean over admitted customers, from the rows of `Waits.totals` or from sums of them.

    A system that is certainly full admits nobody: it gets the value of its last place.
    """
    return np.divide(totals[:, 0], totals[:, 1], out=totals[:, 2].copy(), where=totals[:, 1] > 0)


class Waits:
    """The waits of those who arrive to find up to `levels` customers."""

    def __init__(self, model: Model, levels: int, limits: Limits) -> None:
        self.model, self.limits = model, limits
        self.levels = int(min(levels + len(model.batch), model.capacity))
        self._lines: dict[int, Line] = {}
        self._at_ends: dict[float, dict[int, Floats]] = {}

    def line(self, shift: int) -> Line:
        """The line in a shift."""
        if shift not in self._lines:
            self._lines[shift] = Line(self.model.duty(shift), self.levels, self.limits)
        return self._lines[shift]

    def totals(self, question: Question, shift: int, times: Floats, laws: Laws) -> Floats:
        """A row for each of the `laws`, which hold at the ascending `times` of one shift.

        Its columns are the value summed over the admitted part of a batch, the size of that part,
        and the value of the last place. A customer waits behind those in front in the same batch.
        """
        self._lines.pop(shift - 1, None)  # shifts are asked for in order
        duty, queued = self.line(shift).duty, self.in_line(question, shift, times)
        levels = int(min(levels_of(duty, laws.width) + len(duty.batch), duty.capacity))
        size, room = int(count_states(duty, levels)), int(count_states(duty, levels - 1))
        values = np.zeros((len(queued), size))
        if duty.servers < levels:
            first = room - queued.shape[1] * (levels - int(duty.servers))
            values[:, first:room] = queued.mT.reshape(len(queued), -1)[:, : room - first]
        found, admitted = np.arange(size), np.zeros(size)
        summed, admitted[:room] = values, 1
        if len(duty.batch) > 1:
            joined = States(duty, levels).joined
            for present in np.cumsum(duty.batch[:0:-1])[::-1]:
                found = joined[found]
                summed = summed + present * values[:, found]
                admitted += present * (found < room)
        totals = np.empty((len(times), 3))
        totals[:, 0], totals[:, 1] = laws.paired(summed), laws.means(admitted)
        totals[:, 2] = values[:, room - 1]
        return totals

    def in_line(self, question: Question, shift: int, times: Floats) -> Floats:
        """The values, as `Line` has them, at the `times` of one shift; one row if all are alike."""
        leaving, limit = question.leaving(self.model), question.limit
        line, end = self.line(shift), self.model.span(shift)[1]
        if end == math.inf or end - times[-1] > min(limit, line.longest(leaving)):
            return line.lasting(limit, leaving)
        if limit == math.inf:
            return line.earlier(self._at_end(shift, leaving), end - times, leaving, 1.0)

        reach = self._reach(shift, leaving)
        begin, close = self.model.span(reach)
        beyond = times[0] + limit - begin
        if beyond > 0 and beyond > min(close - begin, self.line(reach).longest(leaving)):
            # No wait is so long, and only those who give up are late.
            return leaving * self.in_line(question._replace(limit=math.inf), shift, times)
        opens = [self.model.span(later)[0] for later in range(shift + 1, reach + 1)]
        lasts = shift + np.searchsorted(opens, times + limit, side="right")
        found = np.empty((len(times), line.width, line.depth))
        for last in set(lasts.tolist()):
            rows = lasts == last
            if last == shift:
                found[rows] = line.lasting(limit, leaving)
                continue
            begin, close = self.model.span(last)
            values = self.line(last).late(np.minimum(times[rows] + limit, close) - begin, leaving)
            for between in range(last - 1, shift, -1):
                values = self._across(between, self._before_end(between, values), leaving, leaving)
            values = self._before_end(shift, values)
            found[rows] = line.earlier(values, end - times[rows], leaving, leaving)
        return found

    def _reach(self, shift: int, leaving: float) -> int:
        """The last shift that matters to one who is in line as `shift` ends."""
        model, last = self.model, shift
        ahead, done = model.phases * self.levels + 1.0, 0.0  # phases, and the mean number to end
        closed, servers = model.span(shift)[1], self.line(shift).duty.servers
        while last < len(model.changes) and done < enough_for(ahead):
            change, last = model.changes[last], last + 1
            if model.requeue and change.servers < servers:  # their services begin afresh
                ahead += (model.phases - 1) * (servers - change.servers)
            servers, end = change.servers, model.span(last)[1]
            done += servers * model.phases * change.service * (end - change.start)
            if leaving and leaving * (end - closed) > LOG_NEGLIGIBLE:
                break
        return last

    def _at_end(self, shift: int, leaving: float) -> Floats:
        """The mean time in line from just before the end of a shift."""
        if shift not in self._at_ends.get(leaving, ()):
            # Begin twice as far ahead as is needed, so that the later shifts need not begin again.
            self._at_ends[leaving] = known = {}
            sure = max(shift, self._reach(shift, leaving) - 1)
            last = self._reach(sure, leaving)
            values = self.line(last).full(0.0)
            for later in range(last, shift, -1):
                values = self._before_end(later - 1, self._across(later, values, leaving, 1.0))
                if later - 1 <= sure:
                    known[later - 1] = values
        return self._at_ends[leaving][shift]

    def _before_end(self, shift: int, values: Floats) -> Floats:
        """The values just before a shift ends, from those as the next begins."""
        line, following = self.line(shift), self.line(shift + 1)
        if not (line.depth and following.depth):
            return np.zeros((len(values), line.width, line.depth))
        return just_before(values, line.duty, following.duty, line.depth)

    def _across(self, shift: int, values: Floats, leaving: float, reward: float) -> Floats:
        """The values as a shift begins, from those just before it ends."""
        begin, end = self.model.span(shift)
        return self.line(shift).earlier(values, np.full(len(values), end - begin), leaving, reward)
