"""What a state carries beside its matrix: exact facts, its error and its history."""
