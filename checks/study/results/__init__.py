"""How results are shown: tables of errors with their order, figures, and numbers in words."""
