import numpy as np
import pyproj
import pytest

from roadsc.base.geo import EARTH_RADIUS, Projection, great_circle


@pytest.mark.parametrize("centre", [(6, 51), (179.9, -17), (-51, -30), (15, 78)])
def test_against_proj(centre):
    lonlat = centre + np.random.default_rng(0).uniform(-0.3, 0.3, (50, 2))
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    projection = Projection.around(lonlat)
    proj = pyproj.Proj(proj="ortho", lon_0=projection.lon, lat_0=projection.lat, R=EARTH_RADIUS)
    xy = projection.forward(lonlat)
    np.testing.assert_allclose(xy, np.column_stack(proj(*lonlat.T)), atol=1e-5)
    np.testing.assert_allclose(projection.inverse(xy), lonlat, atol=1e-9)

    arcs = pyproj.Geod(a=EARTH_RADIUS, b=EARTH_RADIUS).inv(*lonlat[1:].T, *lonlat[:-1].T)[2]
    np.testing.assert_allclose(great_circle(lonlat[1:], lonlat[:-1]), arcs)
    share = np.hypot(*np.diff(xy, axis=0).T) / arcs
    assert 0.9999 < share.min() <= share.max() <= 1
