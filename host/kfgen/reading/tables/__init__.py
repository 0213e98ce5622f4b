"""Tables and text files, as people and their spreadsheets save them."""
