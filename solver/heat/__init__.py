"""The built-in solver of the heat equation, which steps the eigenfunctions of −∂²."""
