"""How the command line's options reach the server, which Streamlit starts from a file."""

FILE_VARIABLE = "TAILSCOPE_OPEN"  # the file to open for every visitor
AUTOSAVE_VARIABLE = "TAILSCOPE_AUTOSAVE"  # the folder for automatic copies; empty for none
WARM_UP_VARIABLE = "TAILSCOPE_WARM_UP"  # "0" for no worker processes, and no work ahead of time
