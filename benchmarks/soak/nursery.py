"""Ray's workers as forks of a process that has all loaded, since a new one takes seconds.

A node starts this file in place of a worker. It hands its command over, and waits for its end.
"""

import json
import os
import socket
import sys


def serve(address: str) -> None:
    import ctypes
    import runpy
    import signal

    server = socket.create_server(address, family=socket.AF_UNIX)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        client, _ = server.accept()
        if not os.fork():
            break
        client.close()
    try:
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        asker, sys.argv, environment = json.loads(client.makefile().readline())
        os.environ.clear()
        os.environ.update(environment)
        if not ctypes.CDLL(None).setns(os.open(f"/proc/{asker}/ns/net", os.O_RDONLY), 0):
            runpy.run_path(sys.argv[0], run_name="__main__")
    finally:
        os._exit(0)


if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as nursery:
        nursery.connect(os.environ["NURSERY"])
        command = [word for word in sys.argv[1:] if not word.startswith(("--language", "--seri"))]
        nursery.sendall(json.dumps([os.getpid(), command, dict(os.environ)]).encode() + b"\n")
        nursery.recv(1)
