"""The pole-residue model, its state space and its file."""
