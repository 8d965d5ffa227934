"""The functions of `ownfunds.flows`. Each module has a twin of the same name in `cli/`."""
