"""A network as a person describes it, for the lab to run and for planning without a poll."""
