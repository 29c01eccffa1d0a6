"""From a heap of tables to one stock: which files, in which roles, and what was assumed."""
