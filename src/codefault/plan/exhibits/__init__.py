"""Each study's exhibits, declared once. Their rules and their place in the report follow."""
