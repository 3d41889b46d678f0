"""Closed forms, estimators, inference, the claims and their runner."""
