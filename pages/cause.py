from retrolib.ui.page import serve

serve("cause")
