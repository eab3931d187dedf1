"""A real MinIO on loopback, behind a gateway that counts what is fetched and can misbehave."""

import os
import random
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from obstore.store import S3Store

from tests.helpers import wait_for

BUCKET, KEY, SECRET, REGION = "genodb", "genodb-test", "not-a-real-secret", "us-east-1"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def minio_program():
    return os.environ.get("GENODB_TEST_MINIO") or shutil.which("minio")


class Minio:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        (folder / "data" / BUCKET).mkdir(parents=True)  # as the compose file's image makes it

    def start(self):
        program = minio_program()
        assert program, "install MinIO, and put it on PATH or in GENODB_TEST_MINIO"
        variables = {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET, "HOME": str(self.folder)}
        variables |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CALLHOME_ENABLE": "off"}
        command = [program, "server", "--quiet", "--address", f"127.0.0.1:{self.port}", self.folder / "data"]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=variables)
        wait_for(lambda: self.process.poll() is not None or self._is_up())
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def objects(self, prefix):
        """A client that does not pass the gateway."""
        keys = {"access_key_id": KEY, "secret_access_key": SECRET, "region": REGION}
        address = f"http://127.0.0.1:{self.port}"
        return S3Store(BUCKET, prefix=prefix, endpoint=address, client_options={"allow_http": True}, **keys)

    def sizes(self, prefix):
        return {one["path"]: one["size"] for one in self.objects(prefix).list().collect()}

    def _is_up(self):
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET", "/minio/health/cluster")
            return connection.getresponse().status == 200


class Gateway(ThreadingHTTPServer):
    """`faults` gives the share of requests that meet each: slow, busy (503), cut (half a body) and mute."""

    request_queue_size = 128

    def __init__(self, minio):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.minio, self.faults, self.met, self.fetched = minio, {}, Counter(), 0
        self.before = lambda method, path: None
        self._chance, self.counting = random.Random(0), threading.Lock()

    def variables(self, prefix):
        """With keys given, a client asks no metadata service for any."""
        return {
            "GENODB_STORAGE": f"s3://{BUCKET}/{prefix}",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.server_port}",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_REGION": REGION,
            "NO_PROXY": "127.0.0.1",
        }

    def draw_fault(self):
        faults = dict(self.faults)
        with self.counting:
            (fault,) = self._chance.choices([*faults, None], [*faults.values(), 1 - sum(faults.values())])
            self.met[fault] += 1
        return fault

    def handle_error(self, request, address):
        """Clients are killed in the middle of requests."""


class _Relay(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.before(self.command, self.path)
        if (fault := self.server.draw_fault()) == "busy":
            return self.answer(503, [], b"<Error><Code>SlowDown</Code><Message>Slow down.</Message></Error>")
        time.sleep(0.2 if fault == "slow" else 0)
        try:
            with closing(HTTPConnection("127.0.0.1", self.server.minio.port, timeout=60)) as store:
                store.request(self.command, self.path, body or None, dict(self.headers))
                reply = store.getresponse()
                content = reply.read()
        except (OSError, HTTPException):
            fault = "mute"
        if fault == "mute":  # The store may have done as it was asked.
            self.close_connection = True
        else:
            self.answer(reply.status, reply.getheaders(), content, cut=fault == "cut")

    def answer(self, status, headers, content, cut=False):
        headers = {"content-length": len(content)} | {name.lower(): value for name, value in headers}
        self.send_response_only(status)
        for name in headers.keys() - {"transfer-encoding", "connection"}:
            self.send_header(name, headers[name])
        self.end_headers()
        with self.server.counting:
            self.server.fetched += len(content)
        if self.command != "HEAD":
            self.wfile.write(content[: len(content) // 2] if cut else content)
        self.close_connection = cut

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


@contextmanager
def running_store(parent=None):
    """Gives the gateway. The user's own AWS_ variables must not lead a test to a real store."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("AWS_")}
    with tempfile.TemporaryDirectory(prefix="genodb-minio-", dir=parent) as folder:
        minio = Minio(Path(folder))
        minio.start()
        try:
            with Gateway(minio) as gateway:
                threading.Thread(target=gateway.serve_forever, daemon=True).start()
                try:
                    yield gateway
                finally:
                    gateway.shutdown()
        finally:
            minio.kill()
            os.environ.update(hidden)
