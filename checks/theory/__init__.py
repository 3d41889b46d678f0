"""What the mathematics says: closed forms, and quadrature to check them by."""
