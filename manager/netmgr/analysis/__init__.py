"""Findings, paths and plans from the model. Pure: no socket, database or clock."""
