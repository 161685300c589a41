"""From bytes to extremes: files become tables, tables give series, and series give samples."""
