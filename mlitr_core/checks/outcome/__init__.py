"""What the outcome's columns mean, and which events they leave out."""
