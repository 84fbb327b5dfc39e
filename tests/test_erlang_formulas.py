"""Erlang C and A against sums over the birth-and-death chain."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import softmax

from transient_lib import Queue
from transient_lib.engine.erlang import erlang_servers, erlang_waits


def stationary(offered, servers, abandonment, size):
    n = np.arange(size)
    down = np.minimum(n, servers) + abandonment * np.maximum(n - servers, 0)
    return softmax(np.append(0, np.cumsum(np.log(offered / down[1:]))))


@pytest.mark.parametrize(("servers", "load"), [(1, 0.3), (7, 0.9), (300, 0.97)])
def test_erlang_c_is_the_engines_limit(servers, load):
    state = Queue(load * servers, 1, servers=servers).steady_state()
    wait, within, _ = erlang_waits(load * servers, servers, limit=0.1)
    assert [wait[0], within[0]] == pytest.approx([state.measures.Wq, 1 - state.wait_tail(0.1)])


@pytest.mark.parametrize(
    ("offered", "servers", "abandonment"),
    [(0.2, 3, 2), (4, 4, 0.3), (9, 5, 0.25), (48, 50, 0.5), (2, 3, 1e-3), (3, 0, 0.5)],
)
def test_erlang_a_follows_a_customer_down_the_line(offered, servers, abandonment):
    law, ahead = stationary(offered, servers, abandonment, servers + 150), np.arange(150)
    # State 0 is service, and state j + 1 has j ahead in the line. Giving up leaves the chain.
    moves = np.append(0, servers + abandonment * ahead)
    line = np.diag(moves[1:], -1) - np.diag(moves + abandonment * (np.arange(151) > 0))
    served = law[:servers].sum() + law[servers:] @ expm(0.4 * line)[1:, 0]
    wait = law[servers:] @ ahead / offered
    found = erlang_waits(offered, servers, limit=0.4, abandonment=abandonment)
    np.testing.assert_allclose(np.ravel(found), [wait, served, abandonment * wait], atol=1e-10)


@pytest.mark.parametrize(
    ("offered", "servers", "abandonment"),
    [(3000, 500, 1e4), (20_000, 12_000, 500), (990, 1000, 1e-4), (1000, 900, 0.01), (5, 900, 1)],
)
def test_erlang_a_far_from_balance(offered, servers, abandonment):
    law = stationary(offered, servers, abandonment, 30_000)
    wait = law[servers:] @ np.arange(30_000 - servers) / offered
    found = erlang_waits(offered, servers, limit=0.1, abandonment=abandonment)
    assert found.wait[0] == pytest.approx(wait, rel=1e-7)


def test_a_known_value_and_the_empty_cases():
    found = erlang_waits([48, 0, 0], [50, 2, 0], limit=0, abandonment=0.5)
    assert found.abandoned.tolist() == pytest.approx([0.0309122492, 0, 1], abs=1e-10)
    assert 48 * found.wait[0] == pytest.approx(2.96757592, abs=1e-8)
    found = erlang_waits([0, 2, 3], [2, 2, 0], limit=1)
    np.testing.assert_array_equal(found.within, [1, np.nan, np.nan])


@pytest.mark.parametrize(("abandonment", "least"), [(0, 1), (0, 6), (2, 1)])
def test_the_fewest_servers_are_those_of_trying_every_number(abandonment, least):
    offered, options = [0, 0.1, 3, 7.7, 60], {"limit": 0.1, "abandonment": abandonment}
    tried = np.arange(least, 99)
    fewest = [tried[erlang_waits(a, tried, **options).within >= 0.8][0] for a in offered]
    assert erlang_servers(offered, target=0.8, least=least, **options).tolist() == fewest
