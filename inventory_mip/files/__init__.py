"""Reading and writing: the only place that knows CSV, workbooks or TOML."""
