"""Models of a whole sweep: their fit, and their stability and passivity at every point."""
