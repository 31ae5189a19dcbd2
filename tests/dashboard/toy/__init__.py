"""The smallest topic. test_layout.py adds it to a copy of the dashboard."""
