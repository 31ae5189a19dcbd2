"""The analysis, and what every topic is made of. It names no topic, and does not use Streamlit."""
