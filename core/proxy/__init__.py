"""Least-squares Monte Carlo proxies."""
