"""Work that runs in the background while the dashboard stays responsive."""
