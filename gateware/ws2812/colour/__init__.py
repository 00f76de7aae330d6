"""Stream stages that change colours."""
