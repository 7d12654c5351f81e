"""People and vehicles estimated from what the map shows around them."""
