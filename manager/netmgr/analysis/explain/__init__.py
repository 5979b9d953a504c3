"""The two routing algorithms as a textbook runs them, keeping every step."""
