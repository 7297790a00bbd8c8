"""Designs against the best of all trees."""

import pytest
from oracle import found_objective, towns_with_designs


@pytest.mark.parametrize("first", range(0, 30, 5))
def test_a_design_is_within_one_percent_of_the_best_tree(first):
    ratios = {
        seed: (found_objective(town) + 1) / (best + 1)
        for seed, town, best in towns_with_designs(range(first, first + 5))
    }
    assert ratios
    assert max(ratios.values()) <= 1.01, ratios
