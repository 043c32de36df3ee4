"""How often injected mistakes are named exactly, on seeds that the tests do not use."""

import random
import time
from itertools import combinations, count, cycle, islice, product

from benchmarks.measuring import print_table
from tests.mistakes import CAUSES, can_go_together, diagnose_case, named_exactly


def main() -> None:
    seeds = count(100_000)
    rows = [
        ("Mistakes", "Typed", "Cases", "Named exactly", "Unexplained", "Named wrongly", "Slowest")
    ]
    for (size, cases), typing in product(((0, 200), (1, 540), (2, 660), (3, 500)), (False, True)):
        mixes = list(filter(can_go_together, combinations(CAUSES, size)))
        random.Random(0).shuffle(mixes)
        exact = unexplained = wrong = 0
        slowest = 0.0
        for causes in islice(cycle(mixes), cases):
            start = time.process_time()
            diagnosis = diagnose_case(causes, next(seeds), typing)
            slowest = max(slowest, time.process_time() - start)
            exact += named_exactly(diagnosis, causes)
            unexplained += bool(diagnosis.unexplained)
            wrong += any(
                not {finding.cause, *finding.alternatives} & {*causes}
                for finding in diagnosis.findings
            )
        shares = (f"{number / cases:.1%}" for number in (exact, unexplained, wrong))
        rows.append(
            (str(size), "yes" if typing else "no", f"{cases:,}", *shares, f"{slowest:.3f} s")
        )
    print_table(rows)


if __name__ == "__main__":
    main()
