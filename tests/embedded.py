"""An embedded Ray that outlasts a file of tests, with actors that outlast a run.

Starting either takes longer than most searches that the tests make.
"""

import contextlib
from unittest import mock

from graphlode.cluster.connection import Connection


class Embedded:
    def __init__(self):
        self._connection, self._idle = None, []

    @contextlib.contextmanager
    def in_use(self, keeps_actors):
        if not self._connection:
            self._connection = Connection("local", cpus=2).__enter__()
        while self._idle and not keeps_actors:
            self._idle.pop().close()
        with self._keeping_actors() if keeps_actors else contextlib.nullcontext():
            yield

    def close(self):
        if self._connection:
            self._connection.close()
        self._connection, self._idle = None, []

    @contextlib.contextmanager
    def _keeping_actors(self):
        """An actor loads one run after another, as it does in a sweep."""
        from graphlode.cluster import crew

        hire, dismiss = crew.RayWorker, crew.Crew.close

        def close(done):
            self._idle += done.working.values()
            done.working.clear()
            dismiss(done)

        def worker(*arguments):
            return self._idle.pop() if self._idle else hire(*arguments)

        with (
            mock.patch.object(crew, "RayWorker", worker),
            mock.patch.object(crew.Crew, "close", close),
        ):
            yield
