"""From options and layers to a `Study`."""
