"""Commands that answer a question with several solves, or with none."""
