"""Outside programs: running them, and writing designs for them."""
