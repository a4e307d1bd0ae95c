"""Getting at bytes: opening, unpacking and replacing files, and sorting on disk."""
