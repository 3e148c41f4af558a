"""Circuits, judged from the matrix that their own library gives each gate."""
