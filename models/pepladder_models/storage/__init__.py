"""Where and in what form things are kept: connections, tables, blobs and uploads."""
