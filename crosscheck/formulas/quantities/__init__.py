"""The quantities for which a formula can be given, each with its witnesses and conventions."""
