"""What mzML and mzXML share."""
