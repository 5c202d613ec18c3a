"""What other tools call our columns: VROOM, OR-Tools, PyVRP, scikit-mobility, trackintel, taxis.

Names are written as `headers.squash` leaves them. Unlike our own names, they count only where a
table has none of ours for that column.
"""

from itertools import product
from typing import NamedTuple

from roadsc.io.columns.headers import squash, words


class Usual(NamedTuple):
    """What a header usually means."""

    column: str  # one of ours, "window" for release and deadline in one, or a key of UNMODELLED
    sure: bool  # False: it is also in use for other things, so the cells must bear it out


def _joined(first: str, second: str) -> str:
    pairs = product(first.split(), second.split())
    return " ".join(f"{a}{b} {a}{b}time {a}time{b} {b}{a} {b}of{a}" for a, b in pairs)


_WINDOWS = "timewindow window tw timeslot slot deliverywindow shift workinghours availability"
_SPANS = f"{_WINDOWS} available work working"
_UNITS = "s sec secs seconds ms min mins minutes h hours kmh kph mph mps m km kg t l lb lbs m3"
_UNITS += " utc local eur usd"

_SURE = {
    "release": _joined(_SPANS, "start from begin open early earliest lower")
    + " release releasetime releasedate releasedat earliest earliesttime earlieststart"
    " earlieststarttime earliestarrival earliestdeparture readytime readyat opentime openingtime"
    " opensat notbefore deliverafter completeafter timefrom fromtime",
    "deadline": _joined(_SPANS, "end to until till close late latest upper")
    + " deadline deadlinetime due duetime duedate dueat dueby latest latesttime latestarrival"
    " lateststart latestend latestfinish closetime closingtime closesat notafter deliverby"
    " deliverbefore completeby completebefore expiresat expirytime expirationtime timeto totime",
    "service": "service servicetime servicetimes serviceduration stopduration dwell dwelltime"
    " handlingtime visitduration visittime taskduration jobduration timeonsite onsitetime"
    " processingtime unloadtime unloadingtime",
    "workload": "workload",
    "reward": "reward prize profit payoff",
    "speed": "speed velocity",
    "capacity": "maxtasks maxjobs maxstops maxorders maxvisits",
    "window": "timewindow timewindows tw deliverywindow",
    **{name: squash(name) for name in ("expected", "radius", "max_workers", "detour_rate")},
    "penalty": "penalty",
}
_LIKELY = {
    "release": "start starttime startedat begin from open opens opening ready requesttime"
    " requestedat requestdatetime pickuptime pickupdatetime tpeppickupdatetime lpeppickupdatetime"
    " tripstarttimestamp departure departuretime",
    "deadline": "end endtime to until close closes closing expiry expires expiration",
    "service": "duration",
    "reward": "priority score value revenue payment fare fareamount",
    "window": f"{_WINDOWS} hours openinghours",
    "load": "demand demands load weight volume amount quantity delivery pickup pallets capacity"
    " capacities vehiclecapacity vehiclecapacities maxload maxweight payload",
    "skills": "skill skills requiredskills",
    "breaks": "break breaks breakstart breakend breakduration breaktime lunch lunchbreak",
    "setup": "setup setuptime",
    "limit": "maxtraveltime maxdistance maxduration maxroutetime maxroutelength maxworktime",
}
# A trip that was made is a worker's shift. For a task, its end is no deadline.
_WORKERS_END = "finishedat endedat stoptime dropofftime dropoffdatetime tpepdropoffdatetime"
_WORKERS_END += " lpepdropoffdatetime tripendtimestamp returntime"

UNMODELLED = {
    "load": "loads",
    "skills": "skills",
    "breaks": "breaks",
    "setup": "a set-up time apart from the service",
    "limit": "a limit on a route other than its deadline",
    "dropoff": "a task with two places",
}

# In order of preference: a person says more than a vehicle, and a vehicle more than a trip.
_PEOPLE = "worker courier driver rider user uid person technician employee agent hacklicense"
_PEOPLE += " individuallocalidentifier taxi cab medallion vehicle veh car truck van bus bike plate"
_PEOPLE += " licenseplate device tracker imei mmsi unit object traj trajectory tid trip tripleg"
_TASKS = "task order job stop shipment cust"
_ENDINGS = ("id", "", "name", "no", "nr", "num", "number")
WORKER_IDS = [stem + end for stem in _PEOPLE.split() for end in _ENDINGS]
TASK_IDS = [stem + end for stem in _TASKS.split() for end in _ENDINGS if end != "name"]

_TIMES = "trackedat gpstime gpstimestamp fixtime devicetime eventtime basedatetime timestamputc"
_TIMES += " datetimeutc utctime utc localtime unixtime epoch stime ts t time timestamp seconds"
TRACE_TIMES = _TIMES.split()
TRACE_ORDERS = ["stopsequence", "shapeptsequence", "pointorder", "pointindex", "seqno"]

PICKUPS = {"pickup", "pick", "collection", "start", "origin", "from", "source", "pu", "o"}
STARTS = PICKUPS | {"depot", "home"}
ENDS = {"dropoff", "drop", "end", "dest", "destination", "to", "return", "delivery", "do", "d"}

# Words that make a column of times a limit, and words that make it a mere record.
OPENING = {"from", "after", "earliest", "start", "starts", "open", "opens", "ready", "begin"}
OPENING |= {"von", "ab", "beginn", "desde", "inicio", "début", "debut"}
CLOSING = {"until", "till", "by", "before", "latest", "end", "ends", "close", "closes", "due"}
CLOSING |= {"cutoff", "expires", "bis", "ende", "frist", "hasta", "fin"}
RECORDS = {"created", "updated", "modified", "actual", "last", "contract", "licence", "license"}
RECORDS |= {"planned", "estimated", "account", "employment", "insurance"}
NO_TIMES = {"id", "no", "nr", "number", "phone", "mobile", "tel", "code", "ref", "zone"}

_NAMES = {
    name: Usual(column, sure)
    for sure, names in ((False, _LIKELY), (True, _SURE))
    for column, spellings in names.items()
    for name in spellings.split()
}


def usual(header: str, role: str) -> Usual | None:
    """What a header of the table `role` usually means."""
    for name in (squash(header), stem(header)):
        if role == "workers" and name in _WORKERS_END.split():
            return Usual("deadline", sure=False)
        if role == "workers" and name == "duration":
            return Usual("limit", sure=False)
        if name in _NAMES:
            found = _NAMES[name]
            return None if (role, found.column) == ("workers", "reward") else found
    return None


def stem(header: str) -> str:
    """A header as `squash` leaves it, without the unit in which it ends."""
    parts = words(header)
    for count in (2, 1):
        if len(parts) > count and "".join(parts[-count:]) in _UNITS.split():
            return "".join(parts[:-count]).removesuffix("in")
    return "".join(parts)
