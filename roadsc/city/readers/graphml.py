"""GraphML files. NetworkX's reader trusts the declared types, which OSMnx's files often belie."""

import io
import re
from typing import Any
from xml.etree import ElementTree

from roadsc.city.readers.osmnx_graph import Attributes, PlainGraph
from roadsc.city.readers.sources import Source


def read_graphml(source: Source) -> PlainGraph:
    """The file's graph, with every attribute as text."""
    graph = PlainGraph(str(source.path), {}, {}, [])
    names: dict[Any, str] = {}
    defaults: dict[Any, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
    directed = True

    def attributes(item: ElementTree.Element, kind: str) -> Attributes:
        data = [child for child in item if _local(child) == "data"]
        return defaults[kind] | {names.get(d.get("key"), d.get("key", "")): d.text for d in data}

    with source.open() as stream:
        try:
            for event, item in ElementTree.iterparse(_readable(stream), ("start", "end")):
                kind = _local(item)
                if event == "start":
                    if kind == "graph":
                        directed = item.get("edgedefault") != "undirected"
                elif kind == "key":
                    name = names[item.get("id")] = item.get("attr.name", item.get("id", ""))
                    for default in item:
                        if _local(default) == "default" and default.text:
                            defaults.get(item.get("for"), {})[name] = default.text
                elif kind == "graph":
                    graph.about.update(attributes(item, kind))
                elif kind == "node":
                    graph.nodes[item.get("id")] = attributes(item, kind)
                    item.clear()
                elif kind == "edge":
                    one_way = {"true": True, "false": False}.get(item.get("directed", ""), directed)
                    ends = item.get("source"), item.get("target")
                    graph.edges.append((*ends, attributes(item, kind), one_way))
                    item.clear()
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise source.damaged(error) from None
    return graph


def _readable(stream: Any) -> Any:
    """The stream, as text if it declares an encoding: Expat knows none of East Asia's."""
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", stream.peek(200))
    return io.TextIOWrapper(stream, declared[1].decode()) if declared else stream


def _local(item: ElementTree.Element) -> str:
    return item.tag.rpartition("}")[2]
