"""The solver's limit without noise and with a smooth forcing, where nothing is random.

A check gets its limits from `refinement.limits_of`. `limit.py` states the method, and puts its
parts together.
"""
