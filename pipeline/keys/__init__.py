"""The study keys that `fetch` and `build` read, a module for each table. Light to import.

The other keys are in `takeback/study/keys/`, and those of `[law]` in `takeback/law/kinds/`.
"""
