"""One design as text and as a figure."""
