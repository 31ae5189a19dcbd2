"""What is saved of each result. A field that is not listed here is no part of the format."""
