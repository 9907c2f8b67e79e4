"""Plans from WKT and DXF files."""
