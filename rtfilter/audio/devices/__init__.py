"""Finding audio devices, and opening and watching streams on them."""
