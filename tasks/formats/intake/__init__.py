"""The user's tables as the step `inputs` takes them in: read, cleaned and given their suites."""
