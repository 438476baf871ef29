"""Plain data: meshes, laws, cells, structures and paths."""
