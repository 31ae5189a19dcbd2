"""The routes that the server adds beside the pages."""
