"""Parts of the Validate screen."""
