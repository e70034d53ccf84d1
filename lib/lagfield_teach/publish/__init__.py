"""The course as slides, a site, a PDF and student editions.

The commands `slides`, `present`, `book` and `edition`.
"""
