"""An option that a study would ignore is refused."""

import pytest

import geosteiner as gs
from geosteiner.model.options import Options


@pytest.mark.parametrize(
    ("refused", "mend"),
    [
        ({"norm": "ellipse:0,3", "clearance": 5}, {"junctions": "sites"}),
        ({"follow_ground": True}, {"elevation_field": "z"}),
        ({"follow_ground": True}, {"elevation": "heights.tif"}),
        ({"follow_ground": True}, {"follow_ground": False}),
    ],
)
def test_an_option_that_would_be_ignored_is_refused_until_it_can_act(refused, mend):
    name = next(iter(refused))
    with pytest.raises(gs.InputError, match=f"[Ll]eave out (either )?{name}"):
        Options.from_keywords(refused)
    assert getattr(Options.from_keywords(refused | mend), name) is not None
