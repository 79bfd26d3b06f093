"""What pydantic refuses, as a place in the user's document and a cause in plain words.

pydantic's own messages speak of Python's types, so each type of error is worded from the tables here instead.
They never quote the value, which may be a secret.
"""

import difflib
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from ingest.errors import InputError, suggest

Place = tuple[str | int, ...]
Error = Mapping[str, Any]

_PAIRS = "`key: value` pairs"
_LIST = "a list, such as [a, b]"
_TEXT = "text"
_NUMBER = "a number"
# The value is of the wrong sort. Each member of a union reports one of these, and together they make one cause.
_SORTS = {
    **dict.fromkeys(["model_type", "model_attributes_type", "dict_type", "mapping_type", "dataclass_type"], _PAIRS),
    **dict.fromkeys(["list_type", "tuple_type", "set_type", "frozen_set_type", "iterable_type"], _LIST),
    **dict.fromkeys(["string_type", "string_unicode", "url_type"], _TEXT),
    **dict.fromkeys(["float_type", "float_parsing"], _NUMBER),
    **dict.fromkeys(["int_type", "int_parsing", "int_from_float"], "a whole number"),
    **dict.fromkeys(["bool_type", "bool_parsing"], "true or false"),
    **dict.fromkeys(["literal_error", "enum"], "{expected}"),
    "union_tag_invalid": "one of {expected_tags}",
    "path_type": "the path of a file",
}
# The value is of the right sort, and breaks a rule.
_RULES = {
    "greater_than": "should be greater than {gt}",
    "greater_than_equal": "should be greater than or equal to {ge}",
    "less_than": "should be less than {lt}",
    "less_than_equal": "should be less than or equal to {le}",
    "multiple_of": "should be a multiple of {multiple_of}",
    "finite_number": "should be a finite number",
    "int_parsing_size": "has too many digits",
    "too_short": "should have at least {min_length} entries",
    "too_long": "should have at most {max_length} entries",
    "string_too_short": "should have at least {min_length} characters",
    "string_too_long": "should have at most {max_length} characters",
    "string_pattern_mismatch": "should match the regular expression {pattern}",  # See `in_words`.
    "missing": "is missing",
    "union_tag_not_found": "add the missing key {discriminator}",
    "extra_forbidden": "unknown key",
    "invalid_key": "unknown key",
    "recursion_loop": "is nested too deeply",
}
_NO_VALUE = "has no value; give it one, indent what belongs to it, or remove the line"
_UNKNOWN_KEY = ("extra_forbidden", "invalid_key")
_CHOICE = ("literal_error", "enum", "union_tag_invalid")
_DISCRIMINATORS = ("kind", "event")  # The keys that choose a member of a union.


class MisplacedError(InputError):
    """Raised by a validator to blame a place below the object that it checks."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


def in_words(rule: str) -> WrapValidator:
    """Annotates text after its `pattern`, so that a refusal states the rule instead of the regular expression."""

    def validate(given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(given)
        except ValidationError as failure:
            if failure.errors()[0]["type"] == "string_pattern_mismatch":
                raise ValueError(rule) from None
            raise

    return WrapValidator(validate)


def explain(failure: ValidationError, schema: type[BaseModel], data: Any) -> Iterator[tuple[Place, str]]:
    """The place and cause of each thing that is wrong with `data`."""
    # A misspelt key also makes the right one missing, so it is told first.
    errors = sorted(map(_at_its_key, failure.errors()), key=lambda error: error["type"] not in _UNKNOWN_KEY)
    by_place: dict[tuple[Place, bool], list[Error]] = {}
    located = [(error, *_written_place(error, data)) for error in errors]
    refused = {id(written) for error, _, written in located if error["input"] is written}
    for error, place, written in located:
        # A value that a validator copied to a second place is blamed only where it was written.
        if error["input"] is written or id(error["input"]) not in refused:
            by_place.setdefault((place, error["loc"][-1:] == ("[key]",)), []).append(error)
    outer = {place[:depth] for place, _ in by_place for depth in range(len(place))}
    for (place, is_name), here in by_place.items():
        if is_name:
            yield place, f"{'this name ' * (here[0]['type'] != 'value_error')}{cause_of(here[0])}"
            continue
        # An error further in shows which member of a union was meant. A list also seems short if an entry was refused.
        rules = [each for each in here if each["type"] not in _SORTS]
        rules = [each for each in rules if not (each["type"] == "too_short" and place in outer)]
        if absent := [
            each["loc"][-1] for each in rules if each["type"] == "missing" and isinstance(each["input"], list)
        ]:
            yield place, f"should have {max(absent) + 1} entries"
        elif rules:
            yield from (_broken_rule(error, place, schema) for error in rules)
        elif place not in outer:
            yield place, _wrong_sort(here)


def cause_of(error: Error) -> str:
    """For one of pydantic's errors alone."""
    if error["type"] in _SORTS:
        return _wrong_sort([error])
    context = error.get("ctx", {})
    if error["type"] in ("value_error", "assertion_error"):
        return str(context["error"])
    if context.get("min_length") == 1:
        return "should not be empty"
    # What is left is a plug-in's rare type, such as a date.
    return _filled(_RULES[error["type"]], error) if error["type"] in _RULES else re.sub("^Input ", "", error["msg"])


def _at_its_key(error: Error) -> Error:
    """pydantic blames a whole entry for its `kind`."""
    if error["type"] != "union_tag_invalid":
        return error
    key = error["ctx"]["discriminator"].strip("'")
    return {**error, "loc": (*error["loc"], key), "input": error["input"].get(key)}


def _written_place(error: Error, data: Any) -> tuple[Place, Any]:
    """pydantic's place without the steps that nobody wrote, such as the name of a union's member, and what is there."""
    place: list[str | int] = []
    is_member_chosen = False
    for part in error["loc"]:
        if isinstance(data, dict):
            if not is_member_chosen and any(data.get(key) == part for key in _DISCRIMINATORS):
                is_member_chosen = True  # `kind: limit` may have a key `limit` too.
                continue
            if part not in data:
                part = next((key for key in data if str(key) == part), part)
            if part not in data:
                continue
        elif not (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            continue
        place.append(part)
        data = data[part]
        is_member_chosen = False
    return tuple(place), data


def _broken_rule(error: Error, place: Place, schema: type[BaseModel]) -> tuple[Place, str]:
    last = error["loc"][-1] if error["loc"] else ""
    if isinstance(cause := error.get("ctx", {}).get("error"), MisplacedError) and cause.place:
        return place + cause.place, str(cause)
    if error["type"] in _UNKNOWN_KEY:
        known = dict.fromkeys(_keys_at(schema, error["loc"][:-1]))
        return place, f"unknown key; {suggest(str(last), known)}" if known else "unknown key"
    if error["type"] == "missing":
        return place, f"add the missing key {last!r}"
    if error["type"] == "union_tag_not_found" and isinstance(error["input"], dict):
        key = error["ctx"]["discriminator"].strip("'")
        written = {str(each).casefold(): str(each) for each in error["input"]}
        if near := difflib.get_close_matches(key, written, n=1, cutoff=0.75):
            return (*place, written[near[0]]), f"unknown key; did you mean {key!r}?"
    return place, _NO_VALUE if error["input"] is None else cause_of(error)


def _wrong_sort(errors: Sequence[Error]) -> str:
    given = errors[0]["input"]
    sorts = list(dict.fromkeys(_filled(_SORTS[error["type"]], error) for error in errors))
    wanted = ", or ".join(sorts)
    is_choice = all(error["type"] in _CHOICE for error in errors)
    if given is None and is_choice:
        return f"has no value; it should be {wanted}"
    if given is None:
        return _NO_VALUE
    if is_choice and given == wanted:
        return f"should be {wanted}, without quotes"
    if _NUMBER in sorts and isinstance(given, str) and re.match(r"[-+]?\d", given):
        return f"should be {wanted}; write it like 1500.25, with no comma or unit"
    if sorts == [_PAIRS]:
        return f"should be {wanted}; check the indentation"
    if sorts == [_TEXT] and not isinstance(given, str):
        return f"should be {wanted}; put it in quotes"
    return f"should be {wanted}"


def _filled(words: str, error: Error) -> str:
    context = error.get("ctx", {})
    return words.format_map({key: f"{each:.15g}" if isinstance(each, float) else each for key, each in context.items()})


@functools.cache
def _json_schema(schema: type[BaseModel]) -> dict[str, Any]:
    return schema.model_json_schema()


def _keys_at(schema: type[BaseModel], place: Place) -> Iterator[str]:
    """The keys that the schema allows at a place, found by walking its JSON Schema."""
    whole = _json_schema(schema)

    def walk(part: Any, rest: Place) -> Iterator[str]:
        if not isinstance(part, dict):
            return
        if "$ref" in part:
            yield from walk(whole["$defs"][part["$ref"].rpartition("/")[2]], rest)
        elif rest and rest[0] in (tagged := part.get("discriminator", {}).get("mapping", {})):
            yield from walk({"$ref": tagged[rest[0]]}, rest[1:])
        elif choices := part.get("anyOf") or part.get("oneOf"):
            is_labelled = sum(choice.get("type") != "null" for choice in choices) > 1  # By the member's name.
            for choice in choices:
                yield from walk(choice, rest[is_labelled:])
        elif not rest:
            yield from part.get("properties", {})
        else:
            patterned = next(iter(part.get("patternProperties", {}).values()), None)
            below = part.get("properties", {}).get(rest[0]) or part.get("items") or patterned
            yield from walk(below or part.get("additionalProperties"), rest[1:])

    return walk(whole, place)
