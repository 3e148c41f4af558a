"""`verify`: a `Problem` becomes a `Case`, each of the `checks` runs on it, and a `Report` results.

Nothing is imported here, so that a `Report` can be had without waiting for OpenFermion.
"""
