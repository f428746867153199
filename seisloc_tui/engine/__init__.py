"""Finds plugins, runs a method over a data set, and scores every method's answers in one way."""
