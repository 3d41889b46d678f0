"""What a study may ask of any equation. The folder `equations` has the answers of each."""
