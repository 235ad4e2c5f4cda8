"""One module of experiments per paper. Each `run` prints tables, and yields its targets."""
