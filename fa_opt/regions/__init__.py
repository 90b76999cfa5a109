"""Where antennas may stand."""
