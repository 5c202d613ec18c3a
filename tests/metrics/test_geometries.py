"""Points may be GeoPandas' and Shapely's wherever they are taken."""

import geopandas as gpd
import pytest
from shapely import Point

import roadsc
from tests.towns import grid_town

TOWN = grid_town(side=4, spacing=200)
LONLAT = TOWN.graph.lonlat[[0, 5, 15]]
SERIES = gpd.GeoSeries.from_xy(*LONLAT.T, crs=4326)


@pytest.mark.parametrize(
    "given", [SERIES.to_crs(3857), SERIES.to_crs(3035).to_frame(), list(SERIES)]
)
def test_geometries_give_the_distances_of_their_coordinates(given):
    wanted, metric = roadsc.matrix(LONLAT, TOWN), roadsc.get_metric("network", TOWN)
    assert roadsc.matrix(given, TOWN) == pytest.approx(wanted)
    assert roadsc.matrix(LONLAT[:1], TOWN, targets=given) == pytest.approx(wanted[:1])
    assert metric.matrix(given, SERIES[1]) == pytest.approx(wanted[:, 1:2])
    assert metric.pairs(given, LONLAT[::-1]) == pytest.approx(wanted[[0, 1, 2], [2, 1, 0]])


def test_in_the_plane_points_keep_their_own_coordinates():
    metric, points = roadsc.get_metric("euclidean", planar=True), [Point(0, 0), Point(300, 400)]
    for given in (points, gpd.GeoSeries(points), gpd.GeoSeries(points, crs=3857).to_frame()):
        assert metric.matrix(given).tolist() == [[0, 500], [500, 0]]
    assert metric.path(*points).tolist() == [[0, 0], [300, 400]]
    with pytest.raises(roadsc.InputError, match="in degrees"):
        metric.matrix(SERIES)
    with pytest.raises(roadsc.InputError, match="must be a point"):
        metric.matrix([points[0].buffer(1)])


def test_a_wrong_type_names_the_right_ones():
    with pytest.raises(roadsc.InputError, match="GeoDataFrame"):
        roadsc.matrix(7, TOWN)
