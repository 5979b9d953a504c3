"""Findings become alerts, and alerts become notices."""
