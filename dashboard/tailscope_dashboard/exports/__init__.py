"""The analysis as files to hand on: saved file, report, workbook and script. No Streamlit here."""
