"""The data models in which routers keep their costs."""
