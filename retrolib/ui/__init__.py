"""The widgets and state that the dashboard's pages share. None of it is public."""
