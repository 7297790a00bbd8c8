"""Networks of several levels: each is a study of its own, and the stations join them."""
