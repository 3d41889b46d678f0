"""The solver's limit without noise and with a smooth forcing, where nothing is random.

Start at `limit.py`, which states the method and puts its parts together. A check gets its limits
from `refinement.limits_of`.
"""
