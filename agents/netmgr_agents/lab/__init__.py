"""Many emulated routers in one process: their links, their clock, and the means to steer them."""
