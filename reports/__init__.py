"""The results record and what is made of it: reports, baselines and history."""
