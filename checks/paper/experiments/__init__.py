"""The models and experiments that claims share."""
