"""The one reader for users' files. `read` is the way in; `spec` and `text` load quickly."""
