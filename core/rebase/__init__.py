"""Stressed scenario sets made from one base set."""
