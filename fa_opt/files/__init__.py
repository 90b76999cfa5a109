"""Reading within limits, and writing whole or not at all. Nothing here is about radio."""
