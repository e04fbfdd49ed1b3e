"""`lint-imports` checks the direction between the top folders. This checks single modules."""

import grimp
import networkx as nx

LAYERS = ("core", "grid", "market", "agents", "model", "batch", "viz", "cli")


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions, and those only for types, count too."""
    found = grimp.build_graph(*(f"balmarket.{layer}" for layer in LAYERS), cache_dir=None)
    graph = nx.DiGraph({m: found.find_modules_directly_imported_by(m) for m in found.modules})
    assert graph.has_edge("balmarket.model.scenario", "balmarket.model.settings")
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []
