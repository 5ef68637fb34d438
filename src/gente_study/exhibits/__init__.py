"""What the studies share: their listing, table layout, figure style and the report page."""
