"""From text, workbooks and frames to one kind of grid. What its cells mean is the business of `tables`."""
