"""`kill -9` at 50 seeded moments: ten lines of code in each stage of a refresh."""

import json
import random
import re
import sys
from functools import cache, partial

import pytest

from tests.takeback.refreshing import mishaps

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL"),
]

KILLS_IN_EACH_STAGE = 10


@pytest.fixture(scope="module")
def undisturbed(reset, tmp_path_factory):
    """The folder before and after a whole refresh, and every line that ran, with how often."""

    @cache
    def observe(build):
        office, record = reset(), tmp_path_factory.mktemp("lines") / "lines.json"
        before = office.current()
        office.add_a_depot(build)
        office.refresh(prepare=partial(mishaps.count_lines, record))
        return before, office.current(), sorted(json.loads(record.read_text()))

    return observe


def moments_in(stage, lines):
    """Each line is as likely as another, so that no hot loop takes all the kills."""
    chance = random.Random(stage)
    lines = [line for line in lines if re.match(mishaps.STAGES[stage], line[0])]
    for file, number, visits in chance.sample(lines, len(lines)):
        yield file, number, chance.randint(1, visits)


def killed_at(moments, office, folder):
    """Copies of the office, by the moment at which their refresh was killed."""
    killed = {}
    while missing := KILLS_IN_EACH_STAGE - len(killed):
        started = []
        for moment in [next(moments) for _ in range(missing)]:
            copy = office.copy_to(folder / "-".join(map(str, moment)))
            command = copy.start("refresh", prepare=partial(mishaps.die_at, *moment))
            started.append((moment, copy, command))
        codes = [command.wait().code for *_, command in started]
        # A loop that waits may take fewer turns than it did, and so miss its moment.
        assert set(codes) <= {-9, 0}
        pairs = zip(started, codes, strict=True)
        killed |= {moment: copy for (moment, copy, _), code in pairs if code == -9}
    return killed


@pytest.mark.parametrize("stage", mishaps.STAGES)
def test_a_killed_refresh_loses_nothing_and_the_next_recovers(undisturbed, reset, stage, tmp_path):
    before, after, lines = undisturbed(stage == "build")
    office = reset()
    office.add_a_depot(stage == "build")
    killed = killed_at(moments_in(stage, lines), office, tmp_path)

    unfinished = {}
    for moment, copy in killed.items():
        # Opening a result tidies its folder, which the next refresh must not depend on.
        left = copy.copy_to(copy.folder.with_name(f"{copy.folder.name}-seen")).current()
        assert all(left[part] in (before[part], after[part]) for part in left), moment
        unfinished[moment] = len(copy.snapshots()) == 1

    started = {moment: copy.start("refresh", "--json") for moment, copy in killed.items()}
    ended = {moment: command.wait() for moment, command in started.items()}
    for moment, copy in killed.items():
        litter = [*copy.folder.glob("*/.*.part"), *copy.folder.glob("*/.*.partial-*/*/*")]
        assert (ended[moment].code, litter) == (0, []), moment
        assert ended[moment].json["changed"] == unfinished[moment], moment
        assert (copy.current(), len(copy.snapshots())) == (after, 2), moment
