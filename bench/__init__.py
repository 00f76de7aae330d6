"""Size and speed. `python -m bench [PART]...`; `__main__.py` lists the parts."""
