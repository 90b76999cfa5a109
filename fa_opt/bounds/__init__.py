"""Proofs of how good a design is."""
