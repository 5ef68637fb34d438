"""From files, frames and arrays as people have them to clean numbers."""
