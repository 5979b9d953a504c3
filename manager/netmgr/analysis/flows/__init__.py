"""Flow tables: what a controller should install, in what order, and what installed ones do."""
