"""One entry of `gateways` at work: its gateway, and what it has made of the traffic."""

from dataclasses import dataclass
from datetime import tzinfo

from ingest.documents import MisplacedError
from ingest.errors import InputError
from ingest.gateways.declared import Declared
from ingest.gateways.gateway import Gateway, Translation
from ingest.gateways.mapped import MappedGateway
from ingest.gateways.on_change import OnChangeGateway
from ingest.gateways.patterns import placeholders
from ingest.gateways.plugged import PluggedGateway
from ingest.gateways.results import MappingResults
from ingest.gateways.sparkplug import SparkplugGateway
from ingest.gateways.spec import GatewayPlugin, GatewaySpec, JsonSpec
from ingest.logs.zones import find_zone


@dataclass(slots=True)
class Route:
    spec: GatewaySpec
    name: str  # For messages to people.
    gateway: Gateway
    results: MappingResults


def build_route(position: int, spec: GatewaySpec, declared: Declared, zone: tzinfo) -> Route:
    """Raises `MisplacedError` if the entry does not fit what is declared."""
    results = MappingResults()
    gateway: Gateway
    try:
        translation = Translation(spec, declared)
        if isinstance(spec, JsonSpec):
            gateway = mapped = MappedGateway(spec, translation, _zone(spec) or zone)
            if spec.hold:
                gateway = OnChangeGateway(spec, declared, mapped)
            targets = [translation.target(name) for name in spec.value_mappings if not placeholders(name)]
            results.unheard = {target.tag for target in targets if target and translation.is_sensor(target)}
        elif isinstance(spec, GatewayPlugin):
            gateway = PluggedGateway(spec, translation)
        else:
            gateway = SparkplugGateway(spec, translation)
    except MisplacedError as error:
        raise MisplacedError(("gateways", position, *error.place), str(error)) from None
    return Route(spec, f"The gateway on {gateway.topics[0]}", gateway, results)


def _zone(spec: JsonSpec) -> tzinfo | None:
    try:
        return find_zone(spec.zone) if spec.zone else None
    except InputError as error:
        raise MisplacedError(("zone",), str(error).removeprefix("--zone: ")) from None
