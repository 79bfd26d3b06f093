"""The HTTP server of a running monitor: the API, the console, metrics and health checks."""
