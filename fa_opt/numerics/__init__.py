"""Arrays, the SIMD type, compilation and small linear algebra. Nothing here is about radio."""
