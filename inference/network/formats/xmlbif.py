"""XMLBIF 0.3, as JavaBayes, Weka and aGrUM write it."""

from pathlib import Path
from xml.etree.ElementTree import Element

from inference.network.formats import foreign, markup
from inference.network.formats.markup import add, text_of, texts_of
from inference.network.network import Network, Node, NodeError
from ingest.errors import InputError

NAMING = foreign.Naming(r"\S(.*\S)?", r"\S(.*\S)?")


def read(path: Path) -> Network:
    with foreign.reading(path):
        root = markup.parse(path, "bif")
        if len(root.findall("network")) != 1:
            raise InputError("expected one <NETWORK>")
        nodes: dict[str, Node] = {}
        for variable in root.iter("variable"):
            name = text_of(variable, "name")
            kind = variable.get("TYPE", variable.get("type", "nature"))
            if kind not in ("nature", "discrete"):
                raise NodeError(name, f"it is of the kind {kind!r}; only discrete chance nodes are read")
            foreign.declare(nodes, name, texts_of(variable, "outcome"))
        tables = []
        for definition in root.iter("definition"):
            name = text_of(definition, "for")
            numbers = foreign.read_numbers(name, text_of(definition, "table").split())
            tables.append((name, texts_of(definition, "given"), numbers))
        return Network(path.stem, foreign.with_tables(nodes, tables))


def write(network: Network) -> str:
    root = Element("BIF", VERSION="0.3")
    whole = add(root, "NETWORK")
    add(whole, "NAME", network.name)
    for node in network.nodes.values():
        variable = add(whole, "VARIABLE", TYPE="nature")
        add(variable, "NAME", node.name)
        for state in node.states:
            add(variable, "OUTCOME", state)
    for node in network.nodes.values():
        definition = add(whole, "DEFINITION")
        add(definition, "FOR", node.name)
        for parent in node.parents:
            add(definition, "GIVEN", parent)
        add(definition, "TABLE", foreign.write_numbers(node.table))
    return markup.to_text(root)
