"""One browser's state. Nothing here draws a control."""
