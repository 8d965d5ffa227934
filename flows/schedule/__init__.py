"""The quarter-end schedule: its dates, its job and its Prefect deployment."""
