"""The text that a person writes, and the language that helps them."""
