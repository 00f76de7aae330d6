"""Results as text, as JSON, as pictures and as files."""
