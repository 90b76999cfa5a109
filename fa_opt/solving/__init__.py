"""The solver interface, the registry, and the driver that runs any solver."""
