"""Reading OpenStreetMap and the user's files. All network access is in `download`."""
