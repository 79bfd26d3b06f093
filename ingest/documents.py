"""YAML documents that people write, checked against a schema, with errors that name the line and the likely fix."""

import codecs
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationError
from pydantic_core import CoreSchema

from ingest.errors import InputError
from ingest.field_docs import field_docs
from ingest.schema_errors import MisplacedError as MisplacedError
from ingest.schema_errors import Place as Place
from ingest.schema_errors import explain

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 60
MAX_VALUES = 1_000_000
_MAX_ERRORS_SHOWN = 8
# Saving again leaves a declaration stale. It is not seen after a byte-order mark, and plain bytes are no UTF-16.
_DECLARED_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["'](?!(?i:utf))([A-Za-z][\w.-]{0,40})""")
STRAY_BYTE = re.compile("[\udc80-\udcff]")
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
# Quoted text is matched first, so that a `#` inside it starts no comment.
_YAML_COMMENT = re.compile(r"""(?<!\w)(?:"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|(?P<comment>(?<!\S)#[^\r\n]*)""")
_UNQUOTED_VARIABLE = re.compile(r"""[{\[,:] ?[^\s"'{\[,:]{0,200}\$\{""")

T = TypeVar("T", bound=BaseModel)


class Schema(BaseModel):
    """The base of everything read from a document: a misspelt key is an error, never ignored."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        # pydantic's own `use_attribute_docstrings` would parse the source of every model at every start.
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, text in field_docs(cls).items():
            key = cls.model_fields[name].alias or name if name in cls.model_fields else None
            if key in properties:
                properties[key].setdefault("description", text)
        return schema


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """YAML 1.2's scalars: `yes`, `no`, `on`, `off`, dates and `12:30` stay text, and `1e-5` is a number."""

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012


for _tag, _pattern, _first in [
    ("null", r"~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", list("tTfF")),
    ("int", r"[-+]?(0|[1-9][0-9_]{0,30})", list("-+0123456789")),
    ("float", r"[-+]?((\.[0-9]+|[0-9]+\.[0-9]*)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)", list("-+0123456789.")),
    ("merge", r"<<", ["<"]),
]:
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), _first)


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """A small YAML or XML file, as `decode_file` reads it. Only a comment may hold bytes that are not UTF-8."""
    text = decode_file(path, max_bytes)
    if not STRAY_BYTE.search(text):
        return text
    if text.lstrip().startswith("<"):
        text = _XML_COMMENT.sub(lambda found: STRAY_BYTE.sub("?", found[0]), text)
    else:
        text = _YAML_COMMENT.sub(lambda found: STRAY_BYTE.sub("?", found[0]) if found["comment"] else found[0], text)
    if stray := STRAY_BYTE.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8")
    return text


def decode_file(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """A small text file in UTF-8, in UTF-16 with a byte-order mark, or in the code page that its XML declares.

    In UTF-8, a byte that fits no character is kept as a lone surrogate, which `STRAY_BYTE` finds.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    declared = found[1].decode() if (found := _DECLARED_CODE_PAGE.match(raw)) else None
    try:
        errors = "strict" if declared or encoding == "utf-16" else "surrogateescape"
        return raw.decode(declared or encoding, errors).rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {declared or 'UTF-8'} text; save the file as UTF-8"
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"{path}, line 1: the encoding {declared} is not known; save the file as UTF-8") from None


def load_document(path: Path, schema: type[T], context: Any = None) -> T:
    return Document(read_text(path), str(path)).validate(schema, context)


class Document:
    """Parsed YAML (or JSON) that remembers where each value stood."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        loader = _Loader(text)
        try:
            self._refuse_deep_nesting(text)
            self._root: yaml.Node | None = loader.get_single_node()
            if self._root is None:
                raise InputError(f"{name}: the file is empty")
            self._check_nodes(self._root)
            self.data: Any = loader.construct_document(self._root)
        except yaml.MarkedYAMLError as error:
            raise InputError(self._describe_syntax(error, text)) from None
        except InputError:
            raise
        except (yaml.YAMLError, ValueError, KeyError, IndexError, AttributeError) as error:
            raise InputError(f"{name}: not YAML text: {str(error).partition(chr(10))[0]}") from None

    def validate(self, schema: type[T], context: Any = None) -> T:
        if not isinstance(self.data, dict):
            raise self.error((), "expected lines of `key: value` at the top of the file")
        try:
            return schema.model_validate(self.data, context=context)
        except ValidationError as failure:
            raise self.errors(explain(failure, schema, self.data)) from None

    def errors(self, faults: Iterable[tuple[Place, str]]) -> InputError:
        """One error for the first few of several places and causes."""
        lines = (str(self.error(*fault)) for fault in islice(faults, _MAX_ERRORS_SHOWN))
        return InputError("\n".join(dict.fromkeys(lines)))

    def error(self, place: Place, cause: str) -> InputError:
        """An error at the deepest part of `place` that the document has."""
        node = self._root
        line = 0
        path = ""
        for part in place:
            if isinstance(node, yaml.MappingNode):
                found = next(((key, value) for key, value in reversed(node.value) if key.value == str(part)), None)
                if found:
                    node = found[1]
                    line = found[0].start_mark.line
                    path = f"{path}.{part}"
            elif isinstance(node, yaml.SequenceNode) and isinstance(part, int) and part < len(node.value):
                node = node.value[part]
                line = node.start_mark.line
                path = f"{path}[{part}]"
        return InputError(f"{self.name}, line {line + 1}: {path.lstrip('.') + ': ' if path else ''}{cause}")

    def _refuse_deep_nesting(self, text: str) -> None:
        # On events, before a tree is built: libyaml's composer recurses on the C stack.
        depth = 0
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH and event.start_mark:
                raise InputError(f"{self.name}, line {event.start_mark.line + 1}: nested more than {MAX_DEPTH} deep")

    def _check_nodes(self, root: yaml.Node) -> None:
        waiting = [(root, 0)]
        seen = 0
        while waiting:
            node, depth = waiting.pop()
            seen += 1
            if seen > MAX_VALUES or depth > MAX_DEPTH:
                raise InputError(f"{self.name}: over {MAX_VALUES:,} values or {MAX_DEPTH} levels with aliases expanded")
            if isinstance(node, yaml.SequenceNode):
                waiting += [(child, depth + 1) for child in node.value]
            elif isinstance(node, yaml.MappingNode):
                lines: dict[str, int] = {}
                for key, child in node.value:
                    line = key.start_mark.line + 1
                    if not isinstance(key, yaml.ScalarNode):
                        raise InputError(f"{self.name}, line {line}: a key must be plain text")
                    if key.value in lines:
                        raise InputError(
                            f"{self.name}, line {line}: {key.value!r} is already on line {lines[key.value]}"
                        )
                    lines[key.value] = line
                    waiting.append((child, depth + 1))

    def _describe_syntax(self, error: yaml.MarkedYAMLError, text: str) -> str:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = any("\t" in found for found in text.splitlines()[line : line + 1])
        fix = "indent with spaces, not tabs" if tabbed else "check the indentation, brackets and quotes"
        if any("\xa0" in found for found in text.splitlines()[max(line - 1, 0) : line + 1]):
            fix = "replace the no-break spaces here, which come with text copied from a page, by plain ones"
        elif any(found.startswith("```") for found in text.splitlines()[line : line + 1]):
            fix = "remove the ``` lines, which come with text copied from a page"
        elif any(_UNQUOTED_VARIABLE.search(found) for found in text.splitlines()[line : line + 1]):
            fix = 'inside { } or [ ], put quotes round a value with a variable in it: "${NAME}"'
        begun = f" (in what begins on line {error.context_mark.line + 1})" if error.context_mark else ""
        return f"{self.name}, line {line + 1}: {error.problem}{begun}; {fix}"
