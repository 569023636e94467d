"""Tables in delimited text and in workbooks, as rows of cells."""
