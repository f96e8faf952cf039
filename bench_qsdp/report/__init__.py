"""Views of stored records. Nothing here runs a solver."""
