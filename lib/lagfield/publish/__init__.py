"""The course in other forms: slides, a site, a PDF and a student edition."""
