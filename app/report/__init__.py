"""Results for people to read: as words, tables, figures and HTML pages."""
