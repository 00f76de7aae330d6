"""Which of a file's signals to judge."""
