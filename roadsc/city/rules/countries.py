"""Where a country's law opens a path that OpenStreetMap's worldwide default closes."""

from collections.abc import Sequence

from roadsc.base.types import Floats
from roadsc.city.rules.access import Tags, deciding_tag, verdict
from roadsc.city.rules.profiles import NOT_FOR_WALKERS


def depends_on_country(tags: Tags) -> bool:
    """Whether a way is a cycleway or bridleway whose tags leave it to the law who may walk."""
    if tags.get("highway") not in NOT_FOR_WALKERS:
        return False
    key = deciding_tag(tags, "walk")
    return key is None or (key == "access" and bool(verdict(tags, key, "walk")))


def walkers_allowed(ways: Sequence[Tags], lonlat: Floats) -> list[bool]:
    """For each such way, at a point of it, whether its country lets one walk there."""
    if not ways:
        return []
    from pyrosm.data.countries import countries_allowing, country_codes

    allowing = {"cycleway": countries_allowing("foot", "cycleway"), "bridleway": {"GB"}}
    countries = country_codes(lonlat[:, 0], lonlat[:, 1])
    return [code in allowing[tags["highway"]] for tags, code in zip(ways, countries, strict=True)]
