"""From a response to a model."""
