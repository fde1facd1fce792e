"""What clients and servers hand one another: collections and report files."""
