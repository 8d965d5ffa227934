"""Our own cash-flow models of liabilities, a folder for each."""
