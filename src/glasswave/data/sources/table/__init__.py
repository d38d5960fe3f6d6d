"""`data=table`: a table with a window in each row.

`columns` finds out what each column holds, `source` makes labelled windows of the rows, and `new_rows` opens such a
table for prediction.
"""
