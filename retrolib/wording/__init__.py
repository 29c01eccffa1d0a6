"""Names, notes, tables and small pieces of text. It knows no result: words about one lie beside it, in diagnose/."""
