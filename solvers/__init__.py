"""The built-in solvers. Each is an entry point, written as any outside plugin would be."""
