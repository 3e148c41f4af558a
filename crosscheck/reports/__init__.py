"""What `verify`, `watch` and the suite hand back: a `Report` of `Check`s."""
