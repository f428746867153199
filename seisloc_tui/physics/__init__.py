"""Geodesy, travel times, free-surface angles and confidence regions."""
