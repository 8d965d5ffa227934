"""The standard formula of Solvency II, with the MCR and the limits on own funds."""
