"""The depth decoders of `clipspace shader`, run on real depth buffers."""
