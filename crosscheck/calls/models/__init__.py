"""The built-in models, each written out again from its definition."""
