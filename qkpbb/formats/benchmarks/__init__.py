"""The layouts in which benchmark problems and graphs are published."""
