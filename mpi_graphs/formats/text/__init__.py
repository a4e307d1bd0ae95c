"""Tables of text, read in parallel: `source` cuts the file, `dialect` works out its layout, `table` parses it."""
