from random import Random

import numpy as np

from genodb._app.index.grouping import RELATED, group_related
from genodb._app.index.sketch import Sketch


def plain_groups(sets):
    free, groups = list(range(len(sets))), []
    while free:
        seed = sets[free[0]]
        near = [at for at in free[1:] if len(seed & sets[at]) > RELATED * max(len(seed), len(sets[at]))]
        groups.append([free[0], *near])
        free = [at for at in free[1:] if at not in near]
    return groups


def test_groups_are_those_of_comparing_every_pair():
    random = Random(1)
    for _ in range(100):
        hashes = range(random.choice([30, 150, 10_000]))
        sets = [set(random.sample(hashes, random.randrange(25))) for _ in range(random.randrange(20))]
        sketches = [Sketch(25) for _ in sets]
        for sketch, own in zip(sketches, sets, strict=True):
            sketch.hashes = np.array(sorted(own), np.int64)
        assert group_related(sketches) == plain_groups(sets)
