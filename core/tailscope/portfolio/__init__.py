"""Several assets held together: their losses, and where the risk comes from."""
