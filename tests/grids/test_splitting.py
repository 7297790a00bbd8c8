"""More stations where a limit is broken."""

import numpy as np

from geosteiner.model.forest import descend
from geosteiner.model.layout import ROOT, Layout
from geosteiner.stages.siting.splitting import split_at

# Terminals at 9, 7 and 1 along a street whose station is at 0.
AT = np.array([9, 7, 1, 8, 6, 5, 4, 3, 2, 0])
STREET = Layout(np.column_stack([100.0 * AT, 0 * AT]), np.array([3, 4, 9, 1, 5, 6, 7, 8, 2, ROOT]), 3, AT)


def test_a_long_feeder_gets_a_station_near_its_middle_and_loses_the_idle_stretch():
    split = split_at(STREET, np.array([[150.0, 0], [900.0, 0]]), np.array([0, 2, 5, 8]))
    assert split.vertices[descend(split.parent)[0][:3]].tolist() == [5, 5, 0]
    assert sorted(split.vertices) == [0, 1, 5, 6, 7, 8, 9]


def test_with_no_free_place_on_the_way_there_is_no_split():
    assert split_at(STREET, np.array([[900.0, 0]]), np.array([0, 20])) is None
