"""No module imports itself through others: not inside a function, and not for types alone."""

import grimp
import networkx as nx


def test_there_is_no_import_circle():
    found = grimp.build_graph("roadsc", cache_dir=None)
    imports = nx.DiGraph(
        (module, imported)
        for module in found.modules
        for imported in found.find_modules_directly_imported_by(module)
    )
    assert imports.has_edge("roadsc.problems.solve", "roadsc.problems.replay")
    circles = [part for part in nx.strongly_connected_components(imports) if len(part) > 1]
    assert circles == []
