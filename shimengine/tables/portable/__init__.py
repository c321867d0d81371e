"""Rules that run elsewhere: one description of their arithmetic, in SQL and in a workbook."""
