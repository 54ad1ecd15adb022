"""Writing the sound of a file, with a module for each library that does it."""
