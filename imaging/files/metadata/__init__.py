"""EXIF, XMP, IPTC and GeoTIFF's tags."""
