"""Results put into words, tables and charts, for the pages and the report alike. No Streamlit here."""
