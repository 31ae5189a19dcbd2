"""One folder for each subject. A topic builds only on those before it in the contract in pyproject.toml."""
