"""Tables with named columns: CSV, workbooks and Parquet. Arrow is imported only once one is read or written."""
