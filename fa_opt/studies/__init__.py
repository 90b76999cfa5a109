"""Head-to-head studies: describing, planning, executing, storing and summarising them."""
