"""A run passes or fails the same way everywhere."""

import signal

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job inherits an ignored SIGINT, and the tests of Ctrl-C would not end.
signal.signal(signal.SIGINT, signal.default_int_handler)
