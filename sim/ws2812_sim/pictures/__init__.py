"""This folder loads and draws pictures, and says where each LED sits in them."""
