"""Charts of a result, each described once, and drawn in an HTML page or on matplotlib axes."""
