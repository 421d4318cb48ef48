"""What happens to a problem before the tree gets it."""
