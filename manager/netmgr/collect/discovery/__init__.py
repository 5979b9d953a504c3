"""Finding routers by asking each for its neighbours."""
