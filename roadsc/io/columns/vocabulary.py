"""Every word that is known in a header: units, our own names, and those of other tools.

Names are written as `headers.squash` leaves them.
"""

from itertools import product
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit, times `times` and over `over`, is in metres, seconds, kg or litres."""

    name: str = ""  # empty where none is stated
    times: float = 1.0
    over: float = 1.0
    measure: str = ""  # of a load: weight, volume, or the things that are counted


def _spelled(*units: tuple[Unit, str]) -> dict[str, Unit]:
    return {word: unit for unit, spellings in units for word in spellings.split()}


def _joined(*parts: str) -> str:
    """Each word of the first part followed by each of the second, and so on. `_` is no word."""
    return " ".join("".join(w).replace("_", "") for w in product(*map(str.split, parts)))


_COUNTED = "pallet parcel package box crate bag tote seat passenger"
_SPANS = _spelled(
    (Unit("seconds"), "s sec secs second seconds"),
    (Unit("minutes", 60), "min mins minute minutes"),
    (Unit("hours", 3600), "h hr hrs hour hours"),
    (Unit("milliseconds", 1, 1000), "ms millis milliseconds"),
    (Unit("fractions of a day", 86_400), "dayfraction"),
)
HHMM = Unit("clock times")
UNITS = {  # by the kind of a column
    "time": _SPANS | {"hhmm": HHMM},
    "duration": _SPANS,
    "length": _spelled(
        (Unit("metres"), "m metre metres meter meters"),
        (Unit("km", 1000), "km kms kilometres kilometers"),
        (Unit("miles", 1609.344), "mi mile miles"),
        (Unit("feet", 0.3048), "ft feet"),
    ),
    "speed": _spelled(
        (Unit("m/s"), "ms mps"),
        (Unit("km/h", 1, 3.6), "kmh kph kmph kmhr"),
        (Unit("mph", 0.44704), "mph"),
    ),
    "load": _spelled(
        (Unit("kg", measure="weight"), "kg kgs kilos kilograms"),
        (Unit("g", 1, 1000, "weight"), "g grams"),
        (Unit("t", 1000, 1, "weight"), "t tons tonnes"),
        (Unit("lb", 0.45359237, 1, "weight"), "lb lbs pounds"),
        (Unit("litres", measure="volume"), "l litres liters dm3"),
        (Unit("m3", 1000, 1, "volume"), "m3 cbm"),
        (Unit("ft3", 28.316846592, 1, "volume"), "ft3 cuft"),
        *(
            (Unit(f"{one}s", measure=f"{one}s"), f"{one} {one}s {one}es")
            for one in _COUNTED.split()
        ),
        (Unit("units"), "units pcs pieces items"),
    ),
}
ENDINGS = {word for units in UNITS.values() for word in units} | {"utc", "local", "eur", "usd"}
MEASURES = {"weight": "weight", "gewicht": "weight", "mass": "weight", "volume": "volume"}
# The units that may be a whole header of observations. `hour` would be the hour of the day.
LONE_UNITS = (
    "seconds secs minutes mins hours metres meters km kilometres kilometers miles kmh kph mph"
)

AXES = {"lon": "lon lng long longitude", "lat": "lat latitude", "x": "x", "y": "y"}
DEGREES = "deg degrees dd wgs84"
GEOMETRIES = ("geometry", "geom", "thegeom", "wkt", "location", "start", "coordinates", "polyline")
PREFIXES = {"": ("", "start", "origin", "from"), "dest_": ("dest", "destination", "end", "to")}

# Words that say which of a row's two places or times a header is about.
COLLECTING = {"pickup", "pick", "collection", "collect", "pu", "restaurant", "sender", "shipper"}
DELIVERING = {"dropoff", "drop", "delivery", "deliver", "do", "recipient", "receiver"}
PICKUPS = COLLECTING | {"start", "origin", "from", "source", "o"}
STARTS = PICKUPS | {"depot", "home"}
ENDS = DELIVERING | {"end", "dest", "destination", "to", "target", "return", "d"}
SIDES = {
    "start": PICKUPS | {"started", "begin", "checkout", "departure", "depart", "unlock", "out"},
    "end": ENDS | {"ended", "finish", "finished", "stop", "arrival", "checkin", "lock", "in"},
}
# Other pairs of x and y, such as POINT_X or accel_x, may be degrees or no position at all.
PLANE_WORDS = (
    STARTS | ENDS | {"coord", "coordinate", "pos", "position", "loc", "location", "up", "off"}
)

# Words that make a column of times a limit, and words that make it a mere record.
OPENING = {"from", "after", "earliest", "start", "starts", "open", "opens", "ready", "begin"}
OPENING |= {"von", "ab", "beginn", "desde", "inicio", "début", "debut"}
CLOSING = {"until", "till", "by", "before", "latest", "end", "ends", "close", "closes", "due"}
CLOSING |= {"cutoff", "expires", "bis", "ende", "frist", "hasta", "fin"}
RECORDS = {"created", "updated", "modified", "actual", "last", "contract", "licence", "license"}
RECORDS |= {"planned", "estimated", "account", "employment", "insurance"}
NO_TIMES = {"id", "no", "nr", "number", "phone", "mobile", "tel", "code", "ref", "zone"}
DAYS = ["day", *_joined("_ delivery service shift visit work trip", "date").split()]
ZONES = ("locationid", "zone", "communityarea", "censustract", "stationid", "stationname")

# In order of preference: a person says more than a vehicle, and a vehicle more than a trip.
_PEOPLE = "worker courier driver rider user uid person technician employee agent hacklicense"
_PEOPLE += " individuallocalidentifier taxi cab medallion vehicle veh car truck van bus bike plate"
_PEOPLE += " licenseplate device tracker imei mmsi unit object traj trajectory tid trip tripleg"
WORKER_IDS = _joined(_PEOPLE, "id _ name no nr num number").split()
TASK_IDS = _joined("task order job stop shipment cust", "id _ no nr num number").split()
_TIMES = "trackedat gpstime gpstimestamp fixtime devicetime eventtime basedatetime timestamputc"
_TIMES += " datetimeutc utctime utc localtime unixtime epoch stime ts t time timestamp seconds"
TRACE_TIMES = _TIMES.split()
TRACE_ORDERS = ["stopsequence", "shapeptsequence", "pointorder", "pointindex", "seqno"]

# These count as our own names: a table that has two of them for one column is refused.
ALIASES = {
    "id": "taskid workerid pointid task worker",
    "worker": "workerid trajectory trajectoryid trackid traceid track trace vehicle vehicleid id",
    "seq": "sequence order",
    "time": "timestamp datetime recordedat timeutc",
    "release": "releasetime releasedate releasedat",
    "deadline": "deadlinetime due duetime duedate",
    "expected": "expectedtime",
    "service": "servicetime serviceduration",
    "departure": "departuretime",
}

# In trips, check-ins and speeds, the earliest of these spellings that a table has is read.
_TAXIS, _MOMENTS = "_ tpep lpep trip", "_ time datetime timestamp at date"
_STAMPS = (
    f"timestamp datetime time recordedat timeutc utctimestamp {_TIMES.removesuffix('seconds')}"
)
OBSERVED = {
    "id": "tripid rideid trip trackid traceid trajectoryid track",
    "vehicle": _joined("vehicle taxi driver worker device user", "id _"),
    "start": f"{_joined(_TAXIS, 'start pickup started departure depart', _MOMENTS)} {_STAMPS}",
    "end": _joined(_TAXIS, "end dropoff ended stop arrival", _MOMENTS),
    "duration": "tripduration triptime traveltime",
    "distance": "tripdistance length dist",
    "incomplete": "missingdata",
    "time": f"{_STAMPS} checkintime",
    "user": "userid uid",
    "place": "placeid poiid venueid locationid locid spotid",
    "category": "poicatname venuecategory venuecategoryname",
    "offset": "timezone timezoneoffset",
    "from": "u source tail fromosmid fromnode fromid osmstartnodeid startnodeid",
    "to": "v target head toosmid tonode toid osmendnodeid endnodeid",
    "hour": "hourofday",
    "speed": "edgespeed meanspeed avgspeed averagespeed",
}


class Usual(NamedTuple):
    """What a header of tasks or workers usually means, where the table lacks our own name."""

    column: str  # one of ours, "window" for release and deadline in one, or a key of UNMODELLED
    sure: bool  # False: it is also in use for other things, so the cells must bear it out


def _limits(ends: str) -> str:
    pairs = product(f"{_WINDOWS} available work working".split(), ends.split())
    return " ".join(f"{a}{b} {a}{b}time {a}time{b} {b}{a} {b}of{a}" for a, b in pairs)


def _usual(sure: dict[str, str], likely: dict[str, str]) -> dict[str, Usual]:
    return {
        name: Usual(column, names is sure)
        for names in (likely, sure)
        for column, spellings in names.items()
        for name in spellings.split()
    }


_WINDOWS = "timewindow window tw timeslot slot deliverywindow shift workinghours availability"
_LOADS = f"load loads weight gewicht mass volume {_joined(_COUNTED, 's es')}"
_BOTH = _usual(
    sure={
        "release": _limits("start from begin open early earliest lower")
        + " release releasetime releasedate releasedat earliest earliesttime earlieststart"
        " earlieststarttime earliestarrival earliestdeparture readytime readyat opentime"
        " openingtime opensat notbefore deliverafter completeafter timefrom fromtime",
        "deadline": _limits("end to until till close late latest upper")
        + " deadline deadlinetime due duetime duedate dueat dueby latest latesttime latestarrival"
        " lateststart latestend latestfinish closetime closingtime closesat notafter deliverby"
        " deliverbefore completeby completebefore expiresat expirytime expirationtime"
        " timeto totime",
        "service": "service servicetime servicetimes serviceduration stopduration dwell dwelltime"
        " handlingtime visitduration visittime taskduration jobduration timeonsite onsitetime"
        " processingtime unloadtime unloadingtime",
        "speed": "speed velocity",
        "max_tasks": _joined("max maximum capacity", "tasks jobs stops orders visits deliveries"),
        "max_delay": "maxdelay maxlateness alloweddelay",
        "window": "timewindow timewindows tw deliverywindow deliveryslot pickupwindow",
        "skills": _joined("_ required", "skill skills skillset qualification qualifications")
        + " skillrequired skillsrequired skillsneeded certifications",
        **{name: name for name in ("workload", "expected", "radius", "penalty", "known")},
        "max_workers": "maxworkers",
        "detour_rate": "detourrate",
    },
    likely={
        "release": "start starttime startedat begin from open opens opening ready requesttime"
        " requestedat requestdatetime pickuptime pickupdatetime tpeppickupdatetime"
        " lpeppickupdatetime tripstarttimestamp departure departuretime after",
        "deadline": "end endtime to until close closes closing expiry expires expiration by before",
        "service": "duration",
        "window": f"{_WINDOWS} hours openinghours",
        "skills": "requires requirements capabilities equipment",
        "breaks": "break breaks breakstart breakend breakduration breaktime lunch lunchbreak",
        "setup": "setup setuptime",
        "limit": "maxtraveltime maxdistance maxduration maxroutetime maxroutelength maxworktime",
    },
)
USUAL = {
    "tasks": _BOTH
    | _usual(
        sure={
            "reward": "reward prize profit payoff",
            "load": _joined("_ total gross order parcel package delivery numberof noof", _LOADS)
            + " demand demands quantity qty",
        },
        likely={
            "reward": "priority score value revenue payment fare fareamount",
            "load": "amount delivery size units items pieces capacity payload",
            "collected": "pickup",
            "known": _joined(
                "announced announcement known placed placement ordered order", "at time"
            ),
        },
    ),
    "workers": _BOTH
    | _usual(
        sure={
            "max_load": f"{_joined('_ vehicle van truck max', 'capacity capacities payload')} cap"
            f" kapazität {_joined('max maximum capacity', _LOADS)}"
            f" {_joined(f'{_LOADS} {_COUNTED} carrying cargo', 'capacity limit')}",
            "mode": _joined("_ travel transport", "mode") + " profile vehicletype modeoftransport",
        },
        likely={
            # A trip that was made is a worker's shift. For a task, its end is no deadline.
            "deadline": "finishedat endedat stoptime dropofftime tripendtimestamp returntime "
            + _joined("_ tpep lpep", "dropoffdatetime"),
            "limit": "duration",
            "max_load": _LOADS,
        },
    ),
}
MODES = {"car", "drive", "driving", "van", "truck", "scooter", "moped", "motorbike", "motorcycle"}
MODES |= {"bike", "bicycle", "ebike", "cargobike", "cycling", "foot", "walk", "walking", "walker"}
UNMODELLED = {
    "loads": "several kinds of load",
    "collected": "a load that is collected and taken to the end of the route",
    "breaks": "breaks",
    "setup": "a set-up time apart from the service",
    "limit": "a limit on a route other than its deadline",
}
