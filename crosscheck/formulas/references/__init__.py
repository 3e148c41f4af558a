"""What a formula should give, according to the witnesses."""
