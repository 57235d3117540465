"""What a run may use: cores, memory, worker processes and clusters."""
