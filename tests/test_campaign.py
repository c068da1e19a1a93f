"""A sample of the hostile campaign, and every problem on which it has found a fault."""

import campaign
import pytest

pytestmark = pytest.mark.usefixtures("isa")

PAST_FAILURES = [947, 1313, 3791, 5508, 7471, 8280, 92681, 93075, 120275, 124196, 168263, 198298]


@pytest.mark.parametrize("seed", sorted({*range(300), *PAST_FAILURES}))
def test_hostile_problem(seed):
    campaign.check(seed)
