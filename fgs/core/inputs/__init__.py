"""Reading and checking the arguments from which values are built."""
