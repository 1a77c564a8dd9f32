"""A stand-in for Google Cloud Storage on loopback: as much of its JSON API as PyArrow asks for."""

import contextlib
import json
import re
import secrets
import subprocess
import sys
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

BUCKET = "results"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        address, objects = urlsplit(self.path), self.server.objects
        query = dict(parse_qsl(address.query))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        bucket, lists, name = re.search(r"/b/([^/]+)(/o)?/?(.*)", address.path).groups()
        name = unquote(name)
        if bucket != BUCKET or (name and name not in objects):
            return self.send(404, {"error": {"code": 404, "message": "No such object"}})
        if self.command in ("POST", "PUT"):
            return self.upload(query, body)
        if self.command == "DELETE":
            del objects[name]
            return self.send(204, b"")
        if not name:
            return self.send(200, self.listing(query) if lists else {"name": BUCKET})
        if query.get("alt") != "media":
            return self.send(200, self.about(name))
        start = int(re.search(r"\d+", self.headers.get("Range", "0"))[0])
        return self.send(200, objects[name][0][start:], {"x-goog-generation": 1})

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def upload(self, query, body):
        uploads = self.server.uploads
        if self.command == "POST":
            number = secrets.token_hex(8)
            uploads[number] = [query.get("name") or json.loads(body)["name"], b""]
            place = f"http://{self.headers['Host']}/upload/b/{BUCKET}/o?upload_id={number}"
            return self.send(200, b"", {"Location": place})
        upload = uploads[query["upload_id"]]
        upload[1] += body
        if self.headers.get("Content-Range", "").endswith("/*"):
            return self.send(308, b"", {"Range": f"bytes=0-{len(upload[1]) - 1}"})
        self.server.objects[upload[0]] = upload[1], datetime.now(UTC)
        return self.send(200, self.about(upload[0]))

    def listing(self, query):
        prefix, items, folders = query.get("prefix", ""), [], set()
        for name in sorted(name for name in list(self.server.objects) if name.startswith(prefix)):
            folder, slash, _ = name[len(prefix) :].partition("/")
            if slash and query.get("delimiter"):
                folders.add(f"{prefix}{folder}/")
            else:
                items.append(self.about(name))
        return {"items": items, "prefixes": sorted(folders)}

    def about(self, name):
        data, written = self.server.objects[name]
        facts = {"size": str(len(data)), "updated": written.isoformat(), "generation": "1"}
        return facts | {"bucket": BUCKET, "name": name}

    def send(self, status, content, headers=None):
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


def address(port, key):
    """An anonymous client asks no metadata address for credentials."""
    return f"gs://anonymous@{BUCKET}/{key}?scheme=http&endpoint_override=127.0.0.1:{port}"


@contextlib.contextmanager
def running():
    """Gives its port. It has a process of its own, since PyArrow may wait for it under the GIL."""
    with subprocess.Popen([sys.executable, __file__], stdout=subprocess.PIPE) as process:
        try:
            yield int(process.stdout.readline())
        finally:
            process.kill()


if __name__ == "__main__":
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.objects, server.uploads = {}, {}
        print(server.server_port, flush=True)
        server.serve_forever()
