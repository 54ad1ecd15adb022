"""What is said of a designed chain: as text, as JSON and as a sheet of plots."""
