"""The paper's checkable claims, and the verdicts that the tables give them."""
