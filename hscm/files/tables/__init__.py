"""Text tables: their rows, header, columns and numbers."""
