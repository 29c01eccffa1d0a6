from retrolib.ui.page import serve

serve("leave_one_out")
