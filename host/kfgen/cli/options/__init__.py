"""The groups of options that several commands share, and how options are parsed."""
