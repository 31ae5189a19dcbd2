"""The widgets that topics share."""
