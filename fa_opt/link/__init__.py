"""Signals sent through the channel: the check on the model that shares no formula with it."""
