"""These whole designs have no platform in them, so that they simulate as they are built."""
