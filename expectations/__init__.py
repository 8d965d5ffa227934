"""Great Expectations suites for the inputs and for the results between steps."""

from ownfunds.configs.privacy import switch_off_telemetry

switch_off_telemetry()
