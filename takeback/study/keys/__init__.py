"""A study's keys, in a module named for their table. `docs/study.md` is made from them.

Those that `fetch` and `build` read are in `pipeline/keys/`, and `[law]` is in `takeback/law/`.
"""
