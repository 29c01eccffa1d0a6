"""A view is a function of the session. It gives the answer and the main figure, and then reasons and tables."""
