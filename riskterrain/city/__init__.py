"""Map data in; buildings, exposure layers and elevation out."""
