"""export_model.py replaces this file by a model from your own copy of lifelib."""

raise ImportError(
    "The lifelib model has not been exported yet. In the folder that `ownfunds init` wrote, run "
    "`pip install lifelib modelx` and then `python export_model.py`."
)
