"""What headings and cells mean. The words are data: a file per language, and one of well-known systems."""
