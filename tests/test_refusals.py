"""Hopeless solves are refused at once, with advice that works when it is followed."""

import math
import pickle
import re

import numpy as np
import pytest

from transient_lib import Limits, Queue, transient_law

PLAIN = {"method": "uniformization"}


@pytest.mark.parametrize(
    ("limit", "call"),
    [
        ("states", lambda: Queue(2, 1).transient(1e13)),
        ("states", lambda: Queue(2, 1).transient(1e308)),
        ("states", lambda: Queue(70, 1, servers=80, phases=30).transient(10)),
        ("states", lambda: Queue(70, 1, servers=80, phases=30).steady_state()),
        ("states", lambda: Queue(1, 1, phases=10**9).transient(1)),
        ("states", lambda: Queue(1, 2).transient(1, start=10**12)),
        ("states", lambda: Queue(1 - 1e-9, 1).steady_state()),
        ("states", lambda: Queue(2, 1).transient(1e13, method="laplace")),
        ("states", lambda: Queue(2, 1).maximum(1e13)),
        ("states", lambda: Queue(1, 1).transient(1e13)),
        ("states", lambda: Queue(1, 1).busy_period(1e13)),
        ("steps", lambda: Queue(1, 1).transient(1e9, **PLAIN)),
        ("steps", lambda: Queue(1, 1).transient(1e9, tol=1e-30)),
        ("steps", lambda: Queue(1, 2).transient(10, method="euler", step=1e-12)),
        ("work", lambda: Queue(2, 1).transient(5e5, method="euler", step=1e-3)),
        ("work", lambda: Queue(40, 1, servers=50, phases=3).transient(1e5)),
        ("work", lambda: Queue(1, 1).transient(1e8, **PLAIN)),
        ("work", lambda: Queue(1, 1, phases=100).transient(1e6, tol=1e-20)),
        ("output", lambda: Queue(2, 1).transient(np.linspace(0, 1e4, 10**5))),
        ("output", lambda: Queue(2, 1).transient(np.full(10**6, 1e3))),
    ],
)
def test_hopeless_solves_are_refused(limit, call):
    with pytest.raises(ValueError, match=rf"Limits\({limit}=\.\.\.\)"):
        call()


def ask(question, arrival=1, queue=(), **options):
    if question == "transient_law":
        return transient_law(np.eye(400, k=1) - np.diag(np.arange(400) < 399), **options)
    return getattr(Queue(arrival, 1, **dict(queue)), question)(**options)


def followed(remedy, call):
    queue = call.get("queue", {})
    return (
        call
        | {
            'method="auto"': lambda: {"method": "auto", "step": None},
            "a tol of 1e-15 or more": lambda: {"tol": 1e-15},
            "fewer times": lambda: {"times": call["times"][-1]},
            "an earlier time": lambda: {"times": np.divide(call["times"], 1e5)},
            "a smaller start": lambda: {"start": 1},
            "fewer phases": lambda: {"queue": queue | {"phases": 1}},
            "a capacity": lambda: {"queue": queue | {"capacity": 5}},
            "a smaller capacity": lambda: {"queue": queue | {"capacity": 5}},
        }[remedy]()
    )


MANY = np.linspace(0, 10, 500)


@pytest.mark.parametrize(
    ("limits", "call", "expected"),
    [
        ({"states": 200}, {"times": 1e3}, "an earlier time or a capacity"),
        ({"states": 200}, {"times": 1, "start": 500}, "a smaller start"),
        ({"states": 200}, {"times": 1, "start": 195}, "a smaller start"),
        ({"states": 200}, {"times": 1, "queue": {"phases": 300}}, "fewer phases"),
        ({"steps": 50}, {"times": 100}, "an earlier time"),
        ({"steps": 1e5}, {"times": 1e5, **PLAIN}, 'method="auto", an earlier time or a capacity'),
        ({"steps": 1e5}, {"times": 1e5, "tol": 1e-20}, "a tol of 1e-15 or more, an earlier"),
        ({"steps": 1e4}, {"times": 9, "method": "euler", "step": 1e-4}, 'method="auto" or an'),
        ({"output": 1e4}, {"times": MANY}, "fewer times"),
        ({"states": 200}, {"question": "steady_state", "arrival": 0.99}, "a capacity"),
        (
            {"states": 200},
            {"question": "steady_state", "arrival": 0.1, "queue": {"phases": 300}},
            "fewer phases",
        ),
        ({"steps": 50}, {"question": "busy_period", "times": 100}, "an earlier time"),
        (
            {"states": 200},
            {"question": "first_passage", "times": 1e3, "start": 0, "level": 300},
            "an earlier time",
        ),
        ({"steps": 3e3}, {"question": "maximum", "times": 30}, "an earlier time"),
        ({"steps": 50}, {"question": "transient_law", "times": 100}, "an earlier time"),
        ({"output": 1e4}, {"question": "transient_law", "times": MANY}, "fewer times"),
    ],
)
def test_advice_works_when_followed(limits, call, expected):
    call = {"question": "transient", "limits": Limits(**limits)} | call
    with pytest.raises(ValueError, match=f"Use {expected}") as refusal:
        ask(**call)
    _, advice, way_on = str(refusal.value).split(". ", 2)
    for remedy in re.split(", | or (?!more)", advice.removeprefix("Use ")):
        ask(**followed(remedy, call))
    lifted = dict.fromkeys(re.findall("states|steps|work|output", way_on), math.inf)
    ask(**call | {"limits": Limits(**limits | lifted)})


def test_every_limit_in_the_way_is_named():
    with pytest.raises(ValueError, match=r"Limits\(steps=\.\.\.\), and raise work too") as refusal:
        Queue(1, 1).transient(100, limits=Limits(steps=50, work=1e3))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_no_higher_limit_is_advised_for_the_impossible():
    with pytest.raises(ValueError, match="too large for a higher"):
        Queue(2, 1).transient(1e13)
