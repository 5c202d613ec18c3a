"""Nominatim, Overpass and an extract mirror on loopback, answering from an OpenStreetMap file.

The Overpass part runs the queries that it is sent, in the subset of the language that they use,
so a query that asks for too little gets too little. It also keeps the rules of Overpass 0.7.62 and
of its public server, on a clock that only the client's waits advance:

- A fourth copy of a query within its timeout gets an error page with the status 200. Attempts
  that failed count, and comments make no difference.
- A client that returns within 30 s of a 429 is blocked: its connections are refused.
- A query that needs more memory than its [maxsize] gets a remark, whatever its timeout.
- No answer has a Retry-After.
"""

import ast
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import osmium
import shapely

DATE = "2025-06-01T00:00:00Z"
TEXT = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
TAG = rf"\[({TEXT})(?:([=~])({TEXT}))?\]"
SELECT = re.compile(
    rf"(?P<kind>node|way|relation|nwr)(?:\((?P<child>[rw])(?:\.(?P<of>\w+))?\))?(?P<tags>(?:{TAG})*)"
    rf"(?:\(poly:(?P<poly>{TEXT})\))?(?:->\.(?P<into>\w+))?;"
)
SETTINGS = re.compile(r"\[out:json\]\[timeout:(\d+)\](?:\[maxsize:(\d+)\])?;(.*)out;")
TYPES = {"n": "node", "w": "way", "r": "relation"}


class Database:
    def __init__(self, path):
        self.elements = {}
        for item in osmium.FileProcessor(str(path)):
            element = {"type": TYPES[item.type_str()], "id": item.id}
            if len(item.tags):
                element["tags"] = {tag.k: tag.v for tag in item.tags}
            if item.is_node():
                element |= {"lon": item.lon, "lat": item.lat}
            elif item.is_way():
                element["nodes"] = [node.ref for node in item.nodes]
            else:
                element["members"] = [
                    {"type": TYPES[m.type], "ref": m.ref, "role": m.role} for m in item.members
                ]
            self.elements[element["type"], item.id] = element
        self.tagged = [key for key, element in self.elements.items() if "tags" in element]

    def answer(self, query):
        body = SETTINGS.fullmatch(query)[3]
        sets = {"_": set()}
        while body:
            _, body = self._statement(body, sets)
        elements = [self.elements[key] for key in sorted(sets["_"])]
        return {"osm3s": {"timestamp_osm_base": DATE}, "elements": elements}

    def _statement(self, text, sets):
        if text.startswith("("):
            union, text = set(), text[1:]
            while not text.startswith(");"):
                part, text = self._statement(text, sets)
                union |= part
            sets["_"] = union
            return union, text[2:]
        if text.startswith(">;"):
            members = self._children(sets["_"])
            sets["_"] = members | self._children(members)
            return sets["_"], text[2:]
        if item := re.match(r"\.(\w+);", text):
            return sets[item[1]], text[item.end() :]
        select = SELECT.match(text)
        keys = self._children(sets[select["of"] or "_"]) if select["child"] else self.tagged
        keys = [key for key in keys if select["kind"] in (key[0], "nwr")]
        for name, test, value in re.findall(TAG, select["tags"]):
            name, value = ast.literal_eval(name), value and ast.literal_eval(value)
            tagged = ((key, self.elements[key].get("tags", {}).get(name)) for key in keys)
            pattern = f"^{re.escape(value)}$" if test == "=" else value
            keys = [key for key, tag in tagged if tag is not None and re.search(pattern, tag)]
        if select["poly"]:
            corners = np.array(select["poly"][1:-1].split(), dtype=float).reshape(-1, 2)[:, ::-1]
            polygon = shapely.Polygon(corners)
            shapely.prepare(polygon)
            keys = [key for key in keys if self._touches(key, polygon)]
        found = sets[select["into"] or "_"] = set(keys)
        return found, text[select.end() :]

    def _children(self, keys):
        found = set()
        for element in map(self.elements.get, keys):
            found |= {("node", ref) for ref in element.get("nodes", ())}
            found |= {(m["type"], m["ref"]) for m in element.get("members", ())}
        return {key for key in found if key in self.elements and key[0] != "relation"}

    def _touches(self, key, polygon):
        if key[0] == "node":
            return shapely.intersects_xy(
                polygon, self.elements[key]["lon"], self.elements[key]["lat"]
            )
        return any(self._touches(child, polygon) for child in self._children([key]))


def reply(status=200, body=b"", **headers):
    """A scripted answer. A Content_Length longer than the body makes a broken connection."""
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return status, body, {"Content_Length": len(body), **headers}


def error_page(status, code):
    """How Overpass turns a query down."""
    error = (
        f"runtime error: open64: 0 Success /osm3s Dispatcher_Client::request_read_and_idx::{code}"
    )
    page = (
        f'<html><body><p><strong style="color:#FF0000">Error</strong>: {error} </p></body></html>'
    )
    return reply(status, page.encode(), Content_Type="text/html")


HANG_UP = reply(0)
TOO_MANY, TOO_BUSY = error_page(429, "rate_limited"), error_page(504, "timeout")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        fields = {key: values[0] for key, values in parse_qs(form or parts.query).items()}
        server.requests.append((parts.path, fields))
        server.agent = self.headers["User-Agent"]
        scripted = server.refusal(fields["data"]) if "data" in fields else None
        if not scripted and server.script:
            scripted = server.script.pop(0)
        if callable(scripted):
            scripted = scripted()
        status, body, headers = scripted or self._answer(parts.path, fields)
        if status == 429 or b"rate_limited" in body[:300]:
            server.free_from = server.now + 30
        if status:
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(body)

    do_POST = do_GET

    def _answer(self, path, fields):
        if path == "/api/interpreter":
            if (allowed := int(SETTINGS.match(fields["data"])[2] or 2**29)) < self.server.memory:
                remark = f"runtime error: Query run out of memory using about {allowed >> 20} MB."
                return reply(body={"elements": [], "remark": remark})
            return reply(body=self.server.database.answer(fields["data"]))
        if path == "/search":
            return reply(body=self.server.matches)
        return reply(body=self.server.files[path]) if path in self.server.files else reply(404)

    def log_message(self, *_):
        pass


class Server(HTTPServer):
    """`script` holds answers to give first, where None stands for the true one.

    `memory` is what each query needs, and `broken` lists the rules that the client has broken.
    """

    def __init__(self, database):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.database, self.matches, self.files = database, [], {}
        self.script, self.requests = [], []
        self.now, self.free_from, self.memory, self.seen, self.broken = 0, 0, 0, {}, []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def refusal(self, query):
        """The answer to a query that breaks a rule, or None."""
        if self.now < self.free_from:
            self.broken.append("too soon")
            self.block()
            return HANG_UP
        query = re.sub(r"/\*.*?\*/", "", query)
        copies = self.seen.setdefault(query, [])
        if sum(self.now - then < int(SETTINGS.match(query)[1]) for then in copies) >= 3:
            self.broken.append("duplicate")
            return error_page(200, "duplicate_query")
        copies.append(self.now)
        return None

    def block(self):
        """Refuse every further connection."""
        threading.Thread(target=self.shutdown, daemon=True).start()
        self.socket.close()


def match(geometry, name, importance=0.5, centre=None):
    """One result of Nominatim."""
    west, south, east, north = geometry.bounds
    return {
        "display_name": name,
        "importance": importance,
        "lon": str(centre[0] if centre else west),
        "lat": str(centre[1] if centre else south),
        "boundingbox": [str(south), str(north), str(west), str(east)],
        "geojson": shapely.geometry.mapping(geometry),
    }
