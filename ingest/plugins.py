"""Kinds of indicator, gateway and output that come from other packages, through entry points.

An entry point's name is the `kind` in the site file, and its object is a subclass of its group's base class. Nothing is
looked up or imported until a site names a kind that is not built in, so a broken package harms no other site.
"""

import functools
import inspect
import operator
from dataclasses import dataclass
from importlib import metadata
from typing import Annotated, Any, get_args

from pydantic import Field, GetCoreSchemaHandler, ValidationError
from pydantic_core import CoreSchema, core_schema

from ingest.documents import MisplacedError, Schema
from ingest.errors import suggest
from ingest.schema_errors import explain


class PluginError(MisplacedError):
    """A plug-in is missing or broken, or refuses its settings."""


@dataclass(frozen=True)
class Kinds:
    """Annotates a union of the built-in kinds and `base`, whose member is then chosen by `kind`."""

    group: str
    base: type[Schema]

    def __get_pydantic_core_schema__(self, union: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = [member for member in get_args(union) if member is not self.base]
        names = [name for member in members for name in get_args(member.model_fields["kind"].annotation)]
        built_in = handler.generate_schema(
            Annotated[functools.reduce(operator.or_, members), Field(discriminator="kind")]
        )

        def validate(given: Any, as_built_in: Any, info: core_schema.ValidationInfo) -> Any:
            if isinstance(given, self.base):
                return given
            kind = given.get("kind") if isinstance(given, dict) else None
            if not isinstance(kind, str) or kind in names:
                return as_built_in(given)
            return _validated(self._load(kind, names), given, info.context)

        def serialise(spec: Any, as_built_in: Any, info: core_schema.SerializationInfo[Any]) -> Any:
            if isinstance(spec, self.base):
                return spec.model_dump(mode=info.mode, by_alias=info.by_alias)
            return as_built_in(spec)

        writer = core_schema.wrap_serializer_function_ser_schema(serialise, schema=built_in, info_arg=True)
        return core_schema.with_info_wrap_validator_function(validate, built_in, serialization=writer)

    def _load(self, kind: str, built_in: list[str]) -> type[Schema]:
        offered = metadata.entry_points(group=self.group)
        found = list(offered.select(name=kind))
        if not found:
            advice = suggest(kind, [*built_in, *sorted(offered.names)])
            raise PluginError(("kind",), f"{kind!r} is not built in, and no installed plug-in provides it; {advice}")
        packages = " and ".join(f"{each.dist.name} {each.dist.version}" if each.dist else each.value for each in found)
        if len(found) > 1:
            raise PluginError(("kind",), f"{packages} both provide {kind!r}; uninstall one of them")
        broken = f"the plug-in {kind!r}, from {packages}, is broken"
        try:
            plugin = found[0].load()
        except (Exception, SystemExit) as error:
            raise PluginError(("kind",), f"{broken}: {described(error)}") from None
        if not (inspect.isclass(plugin) and issubclass(plugin, self.base)):
            raise PluginError(("kind",), f"{broken}: {found[0].value} is no watchkeeper.{self.base.__name__}")
        if missing := sorted(plugin.__abstractmethods__):
            raise PluginError(("kind",), f"{broken}: it has no method `{missing[0]}`")
        return plugin


def _validated(plugin: type[Schema], given: dict[str, Any], context: Any) -> Schema:
    try:
        return plugin.model_validate(given, context=context)
    except ValidationError as failure:
        raise PluginError(*next(explain(failure, plugin, given))) from None
    except Exception as error:
        raise PluginError(("kind",), f"the plug-in {given['kind']!r} is broken: {described(error)}") from None


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error)[:300]}"


def plugin_fault(failure: ValidationError) -> str | None:
    """The place and the cause, if it was a plug-in that failed."""
    for error in failure.errors():
        if isinstance(cause := error.get("ctx", {}).get("error"), PluginError):
            return f"{'.'.join(map(str, (*error['loc'], *cause.place)))}: {cause}"
    return None
