"""What the operator sees in the terminal while the participant's window is open."""
