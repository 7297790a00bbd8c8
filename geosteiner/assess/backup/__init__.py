"""Supply after a line has failed and a normally open one has been closed."""
