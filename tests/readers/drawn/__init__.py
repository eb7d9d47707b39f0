"""Small files with randomly drawn layouts, filters, types, axes and metadata, written by the reference libraries."""
