from pipeline.keys.geography import Geography
from takeback.law.keys import Law


def geography_of(law=None, **settings):
    """With the needs of a law, given as its keys."""
    return Geography(needs=Law.model_validate(law or {}).needs(), **settings)


def counts_of(law, places):
    """The law's counts of sites in single places."""
    return [rule for rule in Law.model_validate(law).rules(places) if getattr(rule, "count", 0)]
