"""Where things are: shapes, painted into regions and the interfaces between them."""
