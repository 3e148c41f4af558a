"""The state after an outcome, for each way in which a state is stored."""
