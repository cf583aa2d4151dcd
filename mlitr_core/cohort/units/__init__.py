"""What one independent observation is: counted rows, a patient's rows, or a centre."""
