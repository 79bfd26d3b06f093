"""Every key of every YAML input, left empty, left out, misspelt and given the wrong sort of value.

The keys are found by walking each input's JSON Schema, so a new key is covered without a change here.
"""

import functools
import json
import re

import pytest

from alerting.outputs.template import TemplateFile
from inference.event_tree.tree import EventTree
from inference.fault_tree.document import FaultTreeDocument
from inference.indicators.baselines import Baselines
from inference.network import load_network
from inference.network.formats.schema import ModelSpec
from inference.ranking.document import RankingDocument
from ingest.documents import Document
from ingest.errors import InputError
from simulator.layout import Layout, load_layout
from simulator.scenario import Scenario
from watchkeeper.offline.expectation import Expectation
from watchkeeper.site.loading import load_site
from watchkeeper.site.schema import Site

INPUTS = [
    Site,
    Scenario,
    Layout,
    FaultTreeDocument,
    EventTree,
    ModelSpec,
    RankingDocument,
    Baselines,
    Expectation,
    TemplateFile,
]
JARGON = re.compile(
    r"Input |\binput was|valid (str|num|int|bool|dict|list|tuple|path|set|JSON)|Field required|Extra inputs|Value error"
    r"|after validation|discriminator|expected tags|instance of|unable to|String should|should match pattern"
    r"|<class|\bNone|\[key\]|function-|\b(str|int|float|dict|tuple|bool)\b|pydantic"
)
WRONG = [None, "", "two words", -1.5, True, [], [["x"]], {}, {"x": ["y"]}]
FREE_FORM = {Site: ["outputs.a.body"], TemplateFile: ["requests[0].body"]}


def keys_of(schema):
    """Each key of each kind of entry, once: (place, key, is required, a function that puts entries at the place)."""
    whole = schema.model_json_schema()
    seen = set()

    def walk(part, place, wrap):
        if not isinstance(part, dict):
            return
        if "$ref" in part and part["$ref"] not in seen:
            seen.add(part["$ref"])
            yield from walk(whole["$defs"][part["$ref"].rpartition("/")[2]], place, wrap)
        for choice in part.get("anyOf", part.get("oneOf", [])):
            yield from walk(choice, place, wrap)
        yield from walk(part.get("items"), f"{place}[0]", lambda inner: wrap([inner]))
        for entry in [part.get("additionalProperties"), *part.get("patternProperties", {}).values()]:
            yield from walk(entry, f"{place}.a", lambda inner: wrap({"a": inner}))
        properties = part.get("properties", {})
        fixed = {key: each["const"] for key, each in properties.items() if "const" in each}
        fixed |= {key: properties[key]["enum"][0] for key in ("kind", "event") if "enum" in properties.get(key, {})}
        for key, below in properties.items():
            others = {name: value for name, value in fixed.items() if name != key}

            def put(entries, others=others):
                return wrap(others | entries)

            yield place, key, key in part.get("required", ()), put
            yield from walk(below, f"{place}.{key}", lambda inner, key=key, put=put: put({key: inner}))

    return list(walk(whole, "", lambda inner: inner))


def refusal(schema, data):
    """The lines of the message, without the name of the file."""
    context = load_layout() if schema is Scenario else None
    try:
        Document(json.dumps(data, indent=1), "file").validate(schema, context)
    except InputError as error:
        lines = str(error).splitlines()
        assert all(re.match(r"file, line \d+: \S", line) and not JARGON.search(line) for line in lines), (data, lines)
        return [line.partition(": ")[2] for line in lines]
    return []


@pytest.fixture(autouse=True)
def _every_error_is_shown(monkeypatch):
    monkeypatch.setattr("ingest.documents._MAX_ERRORS_SHOWN", 100)
    # Most of the time to check a site goes into its model, which is the same in nearly every case.
    monkeypatch.setattr("watchkeeper.site.schema.load_network", functools.cache(load_network))
    monkeypatch.setattr("watchkeeper.site.schema.Engine", lambda network: None)


def at(place, key=""):
    return f"{place}.{key}".strip(".")


@pytest.mark.parametrize("schema", INPUTS)
def test_a_wrong_value_of_any_key_is_refused_at_that_key_in_plain_words(schema):
    keys = keys_of(schema)
    accepted = []
    for place, key, _, put in keys:
        lines = [line for wrong in WRONG for line in refusal(schema, put({key: wrong}))]
        if not any(re.match(rf"{re.escape(at(place, key))}[:.\[]", line) for line in lines):
            accepted.append(at(place, key))
    assert keys
    assert accepted == FREE_FORM.get(schema, [])


@pytest.mark.parametrize("schema", INPUTS)
def test_any_required_key_that_is_left_out_is_asked_for(schema):
    for place, key, is_required, put in keys_of(schema):
        if is_required:
            assert f"{at(place)}: add the missing key {key!r}".removeprefix(": ") in refusal(schema, put({}))


@pytest.mark.parametrize("schema", INPUTS)
def test_any_misspelt_key_is_named_with_the_right_spelling(schema):
    for place, key, _, put in keys_of(schema):
        misspelt = key + key[-1]
        assert f"{at(place, misspelt)}: unknown key; did you mean {key!r}?" in refusal(schema, put({misspelt: 1}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "outputs:\n  pager:\n    kind:\n",
            "line 4: outputs.pager.kind: has no value; it should be one of 'webhook', .*",
        ),
        ("outputs:\n  pager:\n    Kind: mqtt\n", r"line 4: outputs.pager.Kind: unknown key; did you mean 'kind'\?"),
        (
            "timing:\n  step_s: 0,5\n",
            "line 3: timing.step_s: should be a number; write it like 1500.25, with no comma or unit",
        ),
        ("timing:\n  step_s: 90000\n", "line 3: timing.step_s: should be less than or equal to 86400"),
        ("installations:\n  - [alpha]\n", r"line 3: installations\[0\]: should be text; put it in quotes"),
        ("hazard:\n  volume_m3: big\n", "line 3: hazard.volume_m3: should be a number"),
        ("installations: []\n", "line 2: installations: should not be empty"),
        (
            "sensors:\n  GD-01: {like: GD-01, position_m: [1]}\n",
            "line 3: sensors.GD-01.position_m: should have 3 entries",
        ),
        ("words:\n  a,b: 1\n", "line 3: words.a,b: a word cannot contain a comma"),
        (
            "alarms:\n  fire: {node: fire, raise_at: {urgent: 0.5}, clear_below: 0.1}\n",
            "line 3: alarms.fire.raise_at.urgent: this name should be 'low', .*",
        ),
        (
            "gateways:\n  - {kind: sparkplug, group: a/b}\n",
            r"line 3: gateways\[0\].group: this is one level of a topic.*",
        ),
    ],
)
def test_one_mistake_in_a_site_file_gets_one_message(tmp_path, text, message):
    path = tmp_path / "site.yaml"
    path.write_text(f"extends: reference\n{text}")
    with pytest.raises(InputError) as refused:
        load_site(path)
    assert re.fullmatch(message, str(refused.value).removeprefix(f"{path}, "))
