"""The views, and the table that lists them."""
