"""Getting from one set of link costs to another without a transient loop."""
