"""One study run many times: a table of bridges, or a sweep."""
