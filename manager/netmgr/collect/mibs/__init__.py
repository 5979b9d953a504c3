"""One module for each MIB: which objects are read, and what they mean in the model."""
