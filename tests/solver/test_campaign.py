"""A sample of the hostile campaign, and every problem on which it has found a fault."""

import campaign
import campaign_variants
import family_campaign
import pcd
import pytest
from support import regression

pytestmark = pytest.mark.usefixtures("isa")

# Found at the solver's own thresholds, and then under a seed's variant.
PLAIN = [947, 1313, 3791, 5508, 7471, 8280, 92681, 93075, 120275, 124196, 168263, 198298]
VARIED = [1000158, 1000428, 1000871, 1001441, 1001737, 1001874, 1002086, 1003886, 2039074]
PLAIN_FAMILIES = [135, 140, 239, 367, 515, 573, 663, 748, 829, 893, 959, 1183, 2410, 2779]
PLAIN_FAMILIES += [6557, 7697, 8430, 7000877]
VARIED_FAMILIES = [1000454, 1000583, 1001111, 1001766, 1002263, 1006350, 1006558, 1007614]
VARIED_FAMILIES += [1008157, 2001293, 2004983, 2005351, 2006410, 2007054, 4003311, 4004348]
VARIED_FAMILIES += [4011155, 4012616, 4013064, 4014006, 4014283, 4017330, 4019270, 5001488]
VARIED_FAMILIES += [5011854, 9201111]
FAMILIES_ON_TABLES = [7400345, 10101461, 13300949]

METHODS_IN_BLOCKS = {"gram_in_blocks", "newton_in_blocks", "screening_in_blocks"}


def cases(plain, varied):
    return [(seed, False) for seed in plain] + [(seed, True) for seed in varied]


@pytest.mark.parametrize(("seed", "is_varied"), cases(PLAIN, VARIED))
def test_past_failure(seed, is_varied):
    campaign.check(seed, is_varied)


@pytest.mark.parametrize(("seed", "is_varied"), cases(PLAIN_FAMILIES, VARIED_FAMILIES))
def test_past_failure_of_another_family(seed, is_varied):
    family_campaign.check(seed, is_varied)


@pytest.mark.parametrize("seed", FAMILIES_ON_TABLES)
def test_past_failure_on_a_table(seed):
    family_campaign.check(seed, is_table=True)


@pytest.mark.xfail(strict=True, raises=AssertionError)
@pytest.mark.parametrize(
    ("check", "seed", "kind"),
    [
        # Unpenalised columns fit y exactly, and a ridge's pull on the others is within rounding.
        # The objective is 1e-12 of the null model's above the optimum, but the gap is 0.
        (campaign.check, 9108948, "wide"),
        # The same at 1e-13, with a lambda that is itself within rounding.
        (campaign.check, 13504934, "table"),
        (family_campaign.check, 13001097, "usual"),
        # Unpenalised columns leave the others all but nothing, so lambda_max is taken for 0.
        (family_campaign.check, 9000471, "wide"),
        (family_campaign.check, 9102531, "wide"),
        # The first lambda of an automatic grid lets in a trace of a column.
        (family_campaign.check, 7210009, "usual"),
        # A Cox fit that is all but separated, with predictors a thousand apart, is never proven.
        (family_campaign.check, 78, "table"),
        # Nor is one with offsets 22 apart, or a Cox ridge from a wild start.
        (family_campaign.check, 13302490, "table"),
        (family_campaign.check, 11202860, "usual"),
        # Nor is a multinomial fit at a lambda of 6e-8.
        (family_campaign.check, 14202300, "usual"),
    ],
)
def test_known_failure(check, seed, kind):
    check(seed, is_wide=kind == "wide", is_table=kind == "table")


def test_known_failure_with_fused_multiply_adds(isa, request):
    """One lambda of a multinomial path with unpenalised columns is never proven."""
    if isa != "baseline":
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError))
    family_campaign.check(13003668)


@pytest.mark.xfail(strict=True, raises=AssertionError)
def test_known_failure_to_find_a_separation(monkeypatch):
    """At lam = 0 on 647 sparse columns that must be positive, few of which are ever tested."""
    running = campaign_variants.Variant.running

    def swept(variant, X, _, *rest):
        variant.is_on_disk = False
        variant.tuning |= campaign_variants.BY_STORAGE["sweeps"]
        return running(variant, X, "csc", *rest)

    monkeypatch.setattr(campaign_variants.Variant, "running", swept)
    family_campaign.check(11101936)


@pytest.mark.slow
def test_a_sample_of_the_campaigns_passes_and_reaches_every_mode():
    campaign_variants.reached.clear()
    for check, count in (campaign.check, 400), (family_campaign.check, 500):
        for seed in range(count):
            check(seed)
        for seed in range(100, 100 + count // 4):
            check(seed, is_table=True)
        for seed in range(count // 10):
            check(seed, is_wide=True)
        for seed in range(count // 4):
            check(seed, is_stored=True)
    modes = {*pcd.lasso_path(*regression())._counts, *METHODS_IN_BLOCKS, "separation"}
    assert len(modes) > 30
    assert {mode for mode in modes if campaign_variants.reached[mode] < 2} == set()
