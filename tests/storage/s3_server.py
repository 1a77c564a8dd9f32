"""moto's S3 server, with a bucket: `python -m tests.storage.s3_server HOST FAULTS [PORT]`.

It prints its port. While the file FAULTS holds a number above 0, a request counts it down and
fails. While it holds one below 0, every request is denied, which no client tries again.
"""

import logging
import sys
import threading
from pathlib import Path

BUCKET = "results"
SECRET = "a-secret-that-must-stay-out-of-the-store"
ERROR = b"<Error><Code>InternalError</Code><Message>Try again.</Message></Error>"
DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


def environment(host, port):
    return {
        "AWS_ENDPOINT_URL": f"http://{host}:{port}",
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


def main(host, faults, port=0):
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    app, lock = create_backend_app("s3"), threading.Lock()
    app.test_client().put(f"/{BUCKET}")

    def serve(request, respond):
        with lock:
            left = int(faults.read_text() or 0) if faults.exists() else 0
            if not left:
                return app(request, respond)
            if left > 0:
                faults.write_text(str(left - 1))
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        status, body = (
            ("500 Internal Server Error", ERROR) if left > 0 else ("403 Forbidden", DENIED)
        )
        respond(status, [("Content-Type", "application/xml")])
        return [body]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server(host, int(port), serve, threaded=True)
    print(server.port, flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), *sys.argv[3:])
