"""Communities over time (Tantipathananandh, 2013). A community is a colour."""
