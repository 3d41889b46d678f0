"""What is posed: an equation on a domain, its grids, its inputs and its scales."""
