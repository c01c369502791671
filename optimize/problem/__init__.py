"""`Network`, `Goal` and `Plan`: what goes in, and what comes out."""
