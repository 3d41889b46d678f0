"""Alerts on slopes that have moved."""
