"""`results.xlsx`: the answer and the tables, with every digit, in the reader's units."""
