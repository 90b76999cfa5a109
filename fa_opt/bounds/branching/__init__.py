"""Branch and bound. docs/bounds.md has the proof."""
