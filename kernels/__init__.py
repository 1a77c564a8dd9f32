"""What all compiled code shares: the JIT settings, its cache, and the basic data structures."""
