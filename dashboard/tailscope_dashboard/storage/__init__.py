"""Analyses kept on disk without being asked. No Streamlit here."""
