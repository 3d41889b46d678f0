"""What all the methods share: calling the solver, experiments, and the lab that runs them."""
