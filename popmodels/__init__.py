"""Population growth and extinction."""
