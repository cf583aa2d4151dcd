"""Whether a model's figures came true in patients who had no part in fitting it."""
