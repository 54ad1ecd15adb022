"""The files that rtfilter itself stores: presets, labs and the workspace."""
