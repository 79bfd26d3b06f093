"""Gateways that do not send the standard payload: other topics and JSON shapes, and Sparkplug B."""

from ingest.gateways.spec import GatewaySpec

__all__ = ["GatewaySpec"]
