"""The user's data and choices, and the core calls that follow from them. No Streamlit here."""
