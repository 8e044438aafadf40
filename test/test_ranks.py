"""The election's ranks, against the formulas of the wire format in whole numbers."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from consensus_ros.laws.resilient import wire
from consensus_ros.laws.resilient.ranks import Rank, outranks

NAMES = 2**17
names = st.sampled_from([1, 2, NAMES - 1])
few = st.sampled_from([0, 1, 2, 2**20])
ranks = st.fixed_dictionaries(
    {
        "term": few,
        "reaches_all": st.integers(0, 1),
        "seniority": st.sampled_from([0, 1, 63]),
        "founder": names,
        "election": few,
        "anchor": names,
        "heartbeat": few,
        "hops": st.sampled_from([0, 1, 99_999]),
        "claim": few,
        "averaging": st.sampled_from([0, 0, 0.25, 30]),
        "reference_age": st.sampled_from([-1, 0, 2.5, 1e9]),
    }
).map(
    lambda rank: rank | {"reference_age": -1} if rank["averaging"] else rank
)  # they share one number


def batch(fields):
    return Rank.over(np.array([Rank.row(**rank) for rank in fields], dtype=float))


def numbers(rank):
    standing = (rank["term"] * 2 + rank["reaches_all"]) * 64 + rank["seniority"]
    return [
        standing * NAMES + rank["founder"],
        rank["election"] * NAMES + rank["anchor"],
        rank["heartbeat"] * NAMES - rank["hops"],
        rank["claim"],
        rank["averaging"] or -1 - rank["reference_age"],
    ]


@given(st.lists(ranks, min_size=20, max_size=20))
def test_a_rank_crosses_the_wire_unchanged(fields):
    packed = wire.pack(batch(fields))
    assert packed.tolist() == [numbers(rank) for rank in fields]
    assert (wire.unpack(packed).parts == batch(fields).parts).all()


@given(st.lists(st.tuples(ranks, ranks), min_size=20, max_size=20))
def test_ranks_are_in_the_order_of_their_numbers_on_the_wire(pairs):
    ones, others = zip(*pairs, strict=True)
    expected = [numbers(one)[:2] > numbers(other)[:2] for one, other in pairs]
    assert outranks(batch(ones).tree, batch(others).tree).tolist() == expected
