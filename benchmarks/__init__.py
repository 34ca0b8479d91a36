"""Every measured figure in the manual. None of this is a test."""
