"""Many workers on one NATS JetStream cluster, each running the ordinary core for some partitions of the installations.

NATS splits the readings (`routes`), gives each partition to one worker (`feed`) and keeps every copy (`layout`). A
worker may be wrong about what it owns, so all that it stores depends on one conditional write (`journal`).
"""
