"""One reader for each binary or XML format. Each gives a RawFile."""
