"""What a series' dates say: the kind of record, the time that it covers, and the order of its rows."""
