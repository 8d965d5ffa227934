"""The steps of a run, and every side effect."""

from ownfunds.configs.privacy import switch_off_telemetry

switch_off_telemetry()
