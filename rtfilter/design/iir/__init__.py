"""Recursive filters: analog prototypes, their transforms, biquads, and second-order sections."""
