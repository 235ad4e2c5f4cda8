"""Models and responses out, in the formats of other tools."""
