"""Risk that changes with time. What its three pages share lies here."""
