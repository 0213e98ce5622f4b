"""The self-contained page that says whether a fit is good enough to use."""
