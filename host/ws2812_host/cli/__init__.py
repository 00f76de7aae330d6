"""This folder has what several commands share: their options, their values, and their printing."""
