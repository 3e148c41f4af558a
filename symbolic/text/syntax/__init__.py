"""From characters to tokens, and on to a tree."""
