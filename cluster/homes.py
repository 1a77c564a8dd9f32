"""Items that belong with some data, such as a range of steps, and the workers that have that data.

A new home goes to the node that has the fewest for its workers. It stays with the worker that last
had it, or else on that node, whose files and pages the workers share. Moving it means fetching its
data again, so it moves only from a node that is lost or has more than its share.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import chain

from graphlode.mining.slices import Item

HomeOf = Callable[[Item], int | None]
_NOBODY = -(1 << 30)  # no worker has this number


class Homes:
    def __init__(self, home_of: HomeOf) -> None:
        self.home_of = home_of
        self.waiting: dict[int, list[Item]] = {}  # by home
        self._latest: dict[int, int | None] = {}  # by worker: the home that it was last dealt
        self._hosts: dict[int, tuple[int, Hashable]] = {}  # by home: a worker, and its node

    def __iter__(self) -> Iterator[Item]:
        return chain(*self.waiting.values())

    def take_in(self, items: list[Item]) -> list[Item]:
        """Keep those that have a home, and return the others."""
        others: list[Item] = []
        for item in items:
            home = self.home_of(item)
            (others if home is None else self.waiting.setdefault(home, [])).append(item)
        return others

    def deal(self, idle: list[int], nodes: Mapping[int, Hashable]) -> dict[int, list[Item]]:
        """For some of these workers, items of one home each. `nodes` has every living worker."""
        if not idle:
            return {}
        free: dict[Hashable, list[int]] = {}
        for worker in idle:
            free.setdefault(nodes[worker], []).append(worker)
        self._balance(Counter(nodes.values()), free)
        dealt = dict[int, list[Item]]()
        # Taking up a home can cost much, so a worker finishes one, and then takes the fullest.
        latest = set(map(self._latest.get, idle))
        order = sorted(self.waiting, key=lambda at: (at not in latest, -len(self.waiting[at])))
        for is_own in (True, False):
            for home in [home for home in order if home in self.waiting]:
                worker, node = self._hosts[home]
                if workers := [w for w in free.get(node, ()) if w == worker or not is_own]:
                    free[node].remove(workers[-1])
                    self._hosts[home] = workers[-1], node
                    dealt[workers[-1]] = self.waiting.pop(home)
        for node, workers in free.items():
            self._share(dealt, [worker for worker in dealt if nodes[worker] == node], workers)
        self._latest |= {worker: self.home_of(items[0]) for worker, items in dealt.items()}
        return dealt

    def _balance(self, sizes: Counter[Hashable], free: dict[Hashable, list[int]]) -> None:
        """Those that no worker has had yet are the first to move."""
        hosts = self._hosts = {home: at for home, at in self._hosts.items() if at[1] in sizes}
        load = Counter(node for _, node in hosts.values())

        def with_one_more(node: Hashable) -> tuple[float, bool]:
            return (load[node] + 1) / sizes[node], node not in free

        lightest = min(sizes, key=with_one_more)
        for home in sorted(self.waiting, key=lambda home: hosts.get(home, [_NOBODY])[0] != _NOBODY):
            if home in hosts:
                if with_one_more(lightest)[0] >= load[node := hosts[home][1]] / sizes[node]:
                    continue
                load[node] -= 1
            hosts[home] = _NOBODY, lightest
            load[lightest] += 1
            lightest = min(sizes, key=with_one_more)

    @staticmethod
    def _share(dealt: dict[int, list[Item]], neighbours: list[int], idle: list[int]) -> None:
        for worker in idle if neighbours else ():
            fullest = max(neighbours, key=lambda each: len(dealt[each]))
            if len(items := dealt[fullest]) < 2:
                return
            dealt[fullest], dealt[worker] = items[::2], items[1::2]
            neighbours.append(worker)
