from ownfunds.tasks.engine.staleness import status  # noqa
