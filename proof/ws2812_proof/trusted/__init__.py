"""All that "proved" rests on."""
