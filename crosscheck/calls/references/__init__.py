"""What the witnesses share: a call's arguments as each method takes them, and what agrees."""
