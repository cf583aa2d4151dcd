"""Starting the server, and who and what may pass it."""
