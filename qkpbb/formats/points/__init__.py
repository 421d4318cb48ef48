"""Points, from a table with a row for each, an array, or a file of TSPLIB. Each pair earns its distance."""
