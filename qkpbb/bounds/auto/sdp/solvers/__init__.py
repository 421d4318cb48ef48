"""Methods that propose multipliers. Nothing here is trusted."""
