"""Tables as people keep them: CSV files, workbooks and data frames, with their units."""
