"""What the models of a series in time share."""
