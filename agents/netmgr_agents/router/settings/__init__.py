"""A router's whole configuration as one frozen value. Change it with `dataclasses.replace`."""
