"""The record of runs: artefacts, manifests, the ledger, and MLflow's view of them."""
